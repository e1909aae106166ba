// What the operator decides about the focus.
#pragma once

#include "control/sdp/keying.hpp"
#include "control/sip/registrar.hpp"
#include "mixer/routing/identity.hpp"

namespace tercet::focus {

struct Subnet {
  /// `10.0.0.0/8`, `fd00::/8`, or a single address.
  static std::optional<Subnet> parse(std::string_view text);

  Address network;
  int bits = 0;
};

struct Account {
  std::string user;
  std::string password;
  bool moderator = false;
};

struct AccessSettings {
  bool trust_loopback = true;
  std::vector<Subnet> trusted;
  std::vector<Account> accounts;
  std::string realm = "tercet";
  std::vector<std::string> algorithms{"SHA-256", "MD5"};
  std::vector<sip::Uri> moderators;
  bool open_dial_in = false;
  bool open_emergency_calls = false;
};

struct DialOutSettings {
  /// With neither list, the trusted networks are allowed.
  std::vector<Subnet> networks;
  std::vector<std::string> hosts;  ///< In lower case; `*.example.org` covers its subdomains.
  Duration ring_time = 60s;
};

enum class FactoryAnswer : std::uint8_t { direct, redirect, reinvite };

struct FocusSettings {
  /// Its addresses, proxy and credentials. The focus fills in the rest.
  sip::AgentSettings agent;
  std::vector<Address> listening;
  std::string domain = "tercet.invalid";  ///< Of our accounts, and of the identifiers that we make.
  AccessSettings access;
  DialOutSettings dial_out;
  sip::RegistrarSettings registrar;
  bool ad_hoc_rooms = true;  ///< Dialling any name makes a room of it.
  FactoryAnswer factory_answer = FactoryAnswer::direct;
  bool end_with_creator = false;
  std::size_t max_rooms = 100'000;
  std::size_t max_parties = 500;
  Duration notify_spacing = 200ms;
  Duration tty_retry = 2s;
  Duration message_session = 30min;  ///< Without a message either way.
  mixer::VideoWishes video;          ///< For legs that say nothing else.
  bool require_encryption = false;
  std::optional<sdp::Encryption> offer_encryption;  ///< By default it follows the transport.
  /// Clients that offer `a=rtt-mixer` but cannot keep authors apart, by a part of their User-Agent.
  std::vector<std::string> unaware_user_agents;
};

}  // namespace tercet::focus

// The addresses that lead to this bridge itself, and the phones that are registered at them.
#pragma once

#include "control/focus/access.hpp"

namespace tercet::focus {

class HomeDomain {
 public:
  /// Of the addresses that requests have come to.
  static constexpr std::size_t kMaxSeen = 64;

  HomeDomain(const FocusSettings& settings, sip::UserAgent& agent,
             std::function<void(const std::string&)> on_change)
      : settings_(settings), agent_(agent), registrar_(agent, settings.registrar, std::move(on_change)) {}

  /// A wildcard that we listen on says nothing of the addresses that it stands for.
  void note(const Address& local);
  /// Whether a request to it would come back to us.
  [[nodiscard]] bool is_own_address(const sip::Uri& uri) const;
  /// That, or it is at `sip.domain`.
  [[nodiscard]] bool contains(const sip::Uri& uri) const;
  /// Whether nobody else can have that address. Where no phone could register, or there is a proxy,
  /// `sip.domain` may have a server of its own.
  [[nodiscard]] bool answers_for(const sip::Uri& uri) const;
  /// The account whose phones a call to it rings; empty if it is called like any other URI.
  [[nodiscard]] std::string account_at(const sip::Uri& uri) const;
  /// Whether dialling that name at the bridge means an account. One that has never had a phone may share its
  /// name with a room.
  [[nodiscard]] bool is_phone(const std::string& name) const;
  [[nodiscard]] sip::Uri address_of(const std::string& account) const {
    return {.scheme = "sip", .user = account, .host = settings_.domain};
  }
  /// Nothing for a URI without such an account.
  [[nodiscard]] std::optional<std::vector<sip::Device>> devices_at(const sip::Uri& uri) const;
  /// Why a call to it could not ring; empty if it could.
  [[nodiscard]] std::string obstacle_to(const sip::Uri& uri) const;

  /// Answers a REGISTER, or returns the refusal to send.
  std::optional<sip::Refusal> on_register(const sip::Incoming& request, Access& access);
  sip::Registrar& registrar() { return registrar_; }

 private:
  const FocusSettings& settings_;
  sip::UserAgent& agent_;
  sip::Registrar registrar_;
  std::vector<Address> seen_;
};

}  // namespace tercet::focus

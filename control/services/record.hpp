// What is known about one served call, during it and afterwards.
#pragma once

#include "control/focus/access.hpp"
#include "control/focus/call_context.hpp"
#include "control/focus/transcript.hpp"
#include "control/services/caller/needs.hpp"
#include "control/sip/network.hpp"

namespace tercet::services {

struct Record {
  enum class Kind : std::uint8_t { incoming, relay, callback };

  /// A call that has come by way of this many others does not overflow to yet another.
  static constexpr std::size_t kMaxHops = 8;

  static Record read(const sip::Incoming& invite, const focus::Requester& who);

  std::string id;  ///< Its conference's name.
  mixer::RoomId room{};
  Kind kind = Kind::incoming;
  bool emergency = false;
  std::string dialled;  ///< The Request-URI; for a call back, the first call's.
  std::string queue;
  std::string callback_of;

  focus::Caller caller;
  std::string from;                  ///< As it came, without the tag.
  std::vector<sip::Uri> addresses;   ///< To call back, in the order to try.
  std::vector<std::string> history;  ///< Its History-Info.
  sip::Flow flow;
  Needs needs;

  Time started;
  std::optional<Time> answered;
  std::optional<Time> ended;
  std::string agent;                  ///< The last who took it.
  std::vector<std::string> services;  ///< Names, or URIs, of those that joined.
  bool unserved = false;              ///< A service is needed, and there is none.
  std::string failure;                ///< Why the last party that was called did not join.

  // These two are the conference's, until it ends.
  focus::CallContext context;
  focus::Transcript transcript;
};

}  // namespace tercet::services

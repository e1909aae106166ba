// What is known about one served call, during it and afterwards.
#pragma once

#include "control/focus/access.hpp"
#include "control/focus/call_context.hpp"
#include "control/focus/message_sender.hpp"
#include "control/focus/transcript.hpp"
#include "control/services/caller/needs.hpp"
#include "control/sip/network.hpp"

namespace tercet::services {

struct Record {
  enum class Kind : std::uint8_t { incoming, relay, callback };
  /// What has become of an abandoned call.
  enum class FollowUp : std::uint8_t { none, open, called_back, closed, dropped };
  static constexpr auto kFollowUps =
      std::to_array<std::string_view>({"", "open", "called_back", "closed", "dropped"});

  /// Of Accept-Contact.
  static constexpr std::size_t kMaxPreferences = 16;
  static constexpr std::size_t kMaxPreferenceBytes = 512;
  /// A call that has come by way of this many others does not overflow to yet another.
  static constexpr std::size_t kMaxHops = 8;

  static Record read(const sip::Incoming& invite, const focus::Requester& who);

  [[nodiscard]] bool abandoned() const { return ended && emergency && unattended; }

  std::string id;  ///< Its conference's name.
  mixer::RoomId room{};
  Kind kind = Kind::incoming;
  bool emergency = false;
  bool relayed = false;  ///< It is a relayed call, or a call back to one.
  std::string dialled;   ///< The Request-URI; for a call back, the first call's.
  std::string queue;
  std::string callback_of;
  std::string first_call;  ///< Of a row of calls back.

  focus::Caller caller;
  std::string from;                                   ///< As it came, without the tag.
  std::vector<sip::Uri> addresses;                    ///< To call back, in the order to try.
  std::vector<std::string> history;                   ///< Its History-Info.
  std::vector<std::string> preferences;               ///< Its Accept-Contact.
  std::optional<focus::Correspondent> correspondent;  ///< If they only sent messages.
  sip::Flow flow;
  Needs needs;

  Time started;
  std::optional<Time> answered;
  std::optional<Time> ended;
  std::string agent;                  ///< The last who took it.
  std::vector<std::string> services;  ///< Names, or URIs, of those that joined.
  bool unserved = false;              ///< A service is needed, and there is none.
  std::string failure;                ///< Why the last party that was called did not join.
  std::string ending;                 ///< How the caller's part in it ended.
  bool unattended = false;            ///< The caller has nobody to take their call, or had nobody at the end.
  FollowUp follow_up = FollowUp::none;
  bool only_follows_up = false;  ///< An agent is rung for an abandoned call, and has not called back.
  /// For a call back to a caller whom nobody had: what they typed then, a line for each passage.
  std::optional<std::vector<std::string>> earlier_text;

  // These two are the conference's, until it ends.
  focus::CallContext context;
  focus::Transcript transcript;
};

}  // namespace tercet::services

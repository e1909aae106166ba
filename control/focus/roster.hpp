// The conference event package (RFC 4575): who is in a conference, told to its subscribers.
#pragma once

#include <deque>
#include <list>

#include "control/focus/participant.hpp"
#include "control/sip/notifier.hpp"

namespace tercet::focus {

inline constexpr std::string_view kConferenceInfo = "application/conference-info+xml";

class Roster {
 public:
  static constexpr std::size_t kMaxSubscribers = 1000;

  Roster(Services& services, const Conference& conference) : services_(services), conference_(conference) {}

  /// Answers the SUBSCRIBE, unless there are too many. `party` is the subscriber's own leg, if they have one.
  /// Dialog identifiers are shown only `in_detail`.
  std::optional<sip::Refusal> subscribe(const sip::Incoming& request, std::shared_ptr<sip::Dialog> dialog,
                                        std::optional<mixer::LegId> party, bool in_detail);
  void changed();
  /// Call it while the party still exists. One who is thrown out loses their subscriptions too.
  void note_departure(const Participant& party, Departure how);
  void close();

 private:
  /// Each user's element, by entity.
  using Users = std::map<std::string, std::string>;

  struct Subscriber {
    std::shared_ptr<sip::Notifier> notifier;
    std::optional<mixer::LegId> party;
    bool in_detail = false;
    std::uint32_t version = 0;
    Users known;
  };

  const Users& users(bool in_detail);
  std::optional<sip::Part> document(Subscriber& subscriber, bool full);

  Services& services_;
  const Conference& conference_;
  std::list<Subscriber> subscribers_;
  std::array<std::optional<Users>, 2> rendered_;  ///< Without and with detail; shared by the subscribers.
  std::deque<std::pair<std::string, std::string>> departed_;
  bool closed_ = false;
};

}  // namespace tercet::focus

// Tells each who takes a call where the caller is and what their phone has said, now and when it changes.
#pragma once

#include "control/services/caller/caller_data.hpp"
#include "control/services/record.hpp"
#include "control/services/workplace.hpp"

namespace tercet::services {

class Briefing {
 public:
  /// A caller on the move must not drown their own text.
  static constexpr Duration kLocationSpacing = 5s;
  /// For one reader. The console has the rest.
  static constexpr std::size_t kMaxLines = 16;
  static constexpr std::size_t kMaxDataBytes = 300;  ///< Of a line that is no alert or comment.

  Briefing(Workplace& place, focus::Conference& conference) : place_(place), conference_(conference) {}

  /// `helpers` may still be ringing. With `last_chance` no location is held back. Returns when to call it
  /// again at the latest.
  Time review(const std::vector<focus::Participant*>& helpers, const Record& record, bool last_chance);
  /// The length of the last location that was written to anybody since this was asked before.
  std::size_t take_written() { return std::exchange(written_, 0); }
  /// The party has another device, which has been told nothing.
  void forget(mixer::LegId leg) { told_.erase(leg); }
  /// Says it to that party only the first time.
  void tell_once(const focus::Participant& party, Phrase phrase, const std::string& filling);

 private:
  struct Told {
    std::size_t conveyed = 0;  ///< A hash of the location that their phone has had.
    std::shared_ptr<bool> undelivered = std::make_shared<bool>();  ///< That did not arrive.
    std::string location;                                          ///< As last written to them.
    Time next_location;
    std::vector<Fact> in_invite;
    std::set<std::string> lines;
    std::set<Phrase> phrases;
  };

  void read_context();
  Time tell_location(const focus::Participant& party, Told& told);
  void tell_earlier_text(const focus::Participant& party, Told& told, const Record& record);
  void tell_data(const focus::Participant& party, Told& told);

  Workplace& place_;
  focus::Conference& conference_;
  std::optional<std::size_t> context_hash_;
  std::size_t location_hash_ = 0;
  std::string location_;
  std::size_t written_ = 0;
  std::vector<Fact> facts_;
  std::map<mixer::LegId, Told> told_;
};

}  // namespace tercet::services

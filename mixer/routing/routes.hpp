// Who receives whom in a room, for one medium.
#pragma once

#include <cstdint>
#include <vector>

#include "mixer/routing/routing.hpp"

namespace tercet::mixer {

/// A leg's row in its room's tables. Rows are reused.
enum class Seat : std::uint16_t {};

class Routes {
 public:
  struct Row {
    // From offer and answer.
    bool sends = false;
    bool receives = false;
    // From the leg's Routing.
    Reach<Seat> reach;
    bool hidden = false;
    bool waiting = false;
    bool catches_up = false;
    bool first = false;  ///< Nobody has been in the room for longer.

    [[nodiscard]] bool silenced() const { return reach.muted || reach.held; }
    [[nodiscard]] bool to_all() const { return !silenced() && !reach.only_to; }
    [[nodiscard]] bool shut_out() const { return reach.deaf || reach.held; }
  };

  /// Makes the row if it is new.
  Row& edit(Seat seat);

  [[nodiscard]] const Row& operator[](Seat seat) const { return rows_[static_cast<std::size_t>(seat)]; }
  /// By the controller's rules alone.
  [[nodiscard]] bool reaches(Seat from, Seat to) const {
    const Row& source = (*this)[from];
    return !source.silenced() && !(*this)[to].shut_out() &&
           (source.reach.only_to ? source.reach.only_to == to : from != to);
  }
  [[nodiscard]] bool allows(Seat from, Seat to) const {
    return (*this)[from].sends && (*this)[to].receives && reaches(from, to);
  }
  /// Whether `to` may know that `from` is there.
  [[nodiscard]] bool reveals(Seat from, Seat to) const {
    return reaches(from, to) || (from != to && !(*this)[from].hidden);
  }

 private:
  std::vector<Row> rows_;
};

}  // namespace tercet::mixer

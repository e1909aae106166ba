// Who receives whom in a room, for one medium.
#pragma once

#include <cstdint>
#include <vector>

namespace tercet::mixer {

/// A leg's row in its room's tables. Rows are reused.
enum class Seat : std::uint16_t {};

class Routes {
 public:
  struct Row {
    bool sends = false;     ///< What arrives from this leg goes to the others.
    bool receives = false;  ///< The others' media goes to this leg.
  };

  void set(Seat seat, Row row);

  [[nodiscard]] const Row& operator[](Seat seat) const { return rows_[static_cast<std::size_t>(seat)]; }
  [[nodiscard]] bool allows(Seat from, Seat to) const {
    return from != to && (*this)[from].sends && (*this)[to].receives;
  }

 private:
  std::vector<Row> rows_;
};

}  // namespace tercet::mixer

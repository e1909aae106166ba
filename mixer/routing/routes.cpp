#include "mixer/routing/routes.hpp"

namespace tercet::mixer {

void Routes::set(Seat seat, Row row) {
  const auto index = static_cast<std::size_t>(seat);
  if (index >= rows_.size()) rows_.resize(index + 1);
  rows_[index] = row;
}

}  // namespace tercet::mixer

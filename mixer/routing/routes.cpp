#include "mixer/routing/routes.hpp"

namespace tercet::mixer {

Routes::Row& Routes::edit(Seat seat) {
  const auto index = static_cast<std::size_t>(seat);
  if (index >= rows_.size()) rows_.resize(index + 1);
  return rows_[index];
}

}  // namespace tercet::mixer

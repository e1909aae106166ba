#include "mixer/text/authors.hpp"

#include <algorithm>

#include "codecs/t140.hpp"

namespace tercet::mixer {

Author* Authors::find(Seat seat, rtp::TextAuthor relayed) {
  const auto found =
      std::ranges::find_if(authors_, [&](const Author& a) { return a.seat == seat && a.relayed == relayed; });
  return found == authors_.end() ? nullptr : &*found;
}

const Author* Authors::find(std::uint32_t csrc) const {
  const auto found = std::ranges::find(authors_, csrc, &Author::csrc);
  return found == authors_.end() ? nullptr : &*found;
}

Author& Authors::add(Seat seat, rtp::TextAuthor relayed, std::uint32_t ssrc, Time now) {
  authors_.remove_if([&, crowded = authors_.size() > kMaxQuoted](const Author& author) {
    return !author.seat && !author.away_from && now - author.last_active > kRemembered &&
           (crowded || !author.quoted);
  });
  while (find(ssrc) != nullptr) ssrc = ssrc * 1664525U + 1013904223U;
  return authors_.emplace_front(Author{.seat = seat, .relayed = relayed, .csrc = ssrc, .last_active = now});
}

Author* Authors::quietest_if_full(Seat seat) {
  if (relayed_by(seat) < kMaxRelayed) return nullptr;
  return &*std::find_if(authors_.rbegin(), authors_.rend(),
                        [&](const Author& a) { return a.seat == seat && a.relayed; });
}

bool Authors::rename(Author& author, std::string_view name) {
  std::string given = codecs::t140::clean_name(name);
  if (given.empty() && author.name.empty()) given = "Unknown";
  if (given.empty() || given == author.given_name) return false;
  author.given_name = given;
  const auto taken = [&](const Author& other) {
    return &other != &author && other.seat && other.name == author.name;
  };
  author.name = given;
  for (int number = 2; std::ranges::any_of(authors_, taken); ++number)
    author.name = given + " (" + std::to_string(number) + ")";
  return true;
}

void Authors::depart(Author& author, Time now) {
  author.seat.reset();
  author.last_active = now;
}

std::size_t Authors::relayed_by(Seat seat) const {
  return static_cast<std::size_t>(
      std::ranges::count_if(authors_, [&](const Author& a) { return a.seat == seat && a.relayed; }));
}

void Authors::touch(Author& author, Time now) {
  author.last_active = now;
  authors_.splice(authors_.begin(), authors_, std::ranges::find(authors_, author.csrc, &Author::csrc));
}

}  // namespace tercet::mixer

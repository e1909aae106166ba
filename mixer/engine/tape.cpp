#include "mixer/engine/tape.hpp"

#include <cstring>

namespace tercet::mixer {
namespace {

constexpr std::size_t span_of(std::size_t body) { return (sizeof(TapeEntry) + body + 7) / 8 * 8; }

}  // namespace

// An entry's head may reach past the end, so that there is always room to say that the rest is padding.
Tape::Tape(std::size_t bytes)
    : size_(bytes / 8 * 8),
      bytes_(std::make_unique_for_overwrite<std::uint8_t[]>(size_ + sizeof(TapeEntry))) {}

bool Tape::write(TapeEntry entry, Bytes body) {
  std::uint64_t at = written_.load(std::memory_order_relaxed);
  const std::size_t to_end = size_ - at % size_;
  const std::size_t padding = span_of(body.size()) > to_end ? to_end : 0;
  const bool is_bulk = entry.kind == TapeEntry::Kind::datagram && entry.medium != rtp::Medium::text;
  if (at + padding + span_of(body.size()) - read_.load(std::memory_order_acquire) >
      (is_bulk ? size_ - size_ / 8 : size_)) {
    last_loss_.store(entry.time);
    Time none = kNever;
    first_loss_.compare_exchange_strong(none, entry.time);
    return false;
  }
  if (padding > 0) {
    const TapeEntry filler{.kind = TapeEntry::Kind::padding};
    std::memcpy(&bytes_[at % size_], &filler, sizeof filler);
    at += padding;
  }
  entry.size = static_cast<std::uint32_t>(body.size());
  std::uint8_t* place = &bytes_[at % size_];
  std::memcpy(place, &entry, sizeof entry);
  std::ranges::copy(body, place + sizeof entry);
  written_.store(at + span_of(body.size()), std::memory_order_release);
  return true;
}

void Tape::read(std::uint64_t end, const std::function<void(const TapeEntry&, Bytes)>& take) {
  std::uint64_t at = read_.load(std::memory_order_relaxed);
  while (at < end) {
    const std::uint8_t* place = &bytes_[at % size_];
    TapeEntry entry;
    std::memcpy(&entry, place, sizeof entry);
    const bool is_padding = entry.kind == TapeEntry::Kind::padding;
    if (!is_padding) take(entry, {place + sizeof entry, entry.size});
    at += is_padding ? size_ - at % size_ : span_of(entry.size);
  }
  read_.store(at, std::memory_order_release);
}

std::optional<Tape::Loss> Tape::take_loss() {
  const Time first = first_loss_.exchange(kNever);
  if (first == kNever) return std::nullopt;
  return Loss{first, std::max(first, last_loss_.load())};
}

}  // namespace tercet::mixer

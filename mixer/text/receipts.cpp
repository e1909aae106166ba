#include "mixer/text/receipts.hpp"

namespace tercet::mixer {
namespace {

/// A block, its copies and the way there and back.
constexpr Duration kUnderWay = 1500ms;
/// Past this many, one general mark stands for the rest.
constexpr std::size_t kMostAuthorsInDoubt = 64;

void note_in(std::map<rtp::TextAuthor, std::uint16_t>& packets, const rtp::Packet& packet) {
  packets[packets.size() < kMostAuthorsInDoubt ? packet.csrc : std::nullopt] = packet.sequence;
}

}  // namespace

void Receipts::forget_oldest() {
  if (sent_.front().has_text) note_in(forgotten_, sent_.front().header);
  sent_.pop_front();
}

void Receipts::add(const rtp::Packet& packet, bool has_text, Time now) {
  // Until there is text, a few packets are enough to go ahead of it.
  constexpr std::size_t kLead = 3;
  const auto any_text = [&] { return has_text || std::ranges::any_of(sent_, &Sent::has_text); };
  if (sent_.size() == kMaxPackets || (sent_.size() >= kLead && !any_text())) forget_oldest();
  sent_.push_back({packet, std::string(rtp::as_text(packet.payload)), now, has_text});
  sent_.back().header.payload = {};
  if (!has_text) return;
  if (last_text_.size() > kMostAuthorsInDoubt)
    last_text_.erase(
        std::ranges::min_element(last_text_, {}, [](const auto& entry) { return entry.second; }));
  last_text_[packet.csrc] = now;
}

void Receipts::on_report(const rtp::ReportBlock& block) {
  reports_ = heard_ = true;
  const auto arrived = [&](std::uint16_t sequence) {
    return rtp::ahead(static_cast<std::uint16_t>(block.highest_sequence), sequence) >= 0;
  };
  while (!sent_.empty() && arrived(sent_.front().header.sequence)) sent_.pop_front();
  std::erase_if(forgotten_, [&](const auto& entry) { return arrived(entry.second); });
}

void Receipts::on_heard(Time now) {
  heard_ = true;
  while (!sent_.empty() && now - sent_.front().time > kUnderWay) sent_.pop_front();
  forgotten_.clear();
}

void Receipts::cut(Time since) {
  for (const auto& [author, time] : last_text_) {
    if (time >= since) note_in(doubtful_, {.csrc = author});
  }
  // A phone that turns out to be behind NAT has had none of them.
  while (heard_ && !sent_.empty()) forget_oldest();
}

Receipts::Authors Receipts::redirect(rtp::Session& session) {
  if (std::ranges::any_of(sent_, &Sent::has_text)) {
    for (const Sent& sent : sent_) {
      rtp::Packet packet = sent.header;
      packet.payload = rtp::as_bytes(sent.payload);
      session.forward(packet);
    }
  }
  sent_.clear();
  return take(forgotten_);
}

Receipts::Authors Receipts::take_doubtful() {
  // One mark is enough, though the next offer follows at once.
  for (const auto& [author, sequence] : doubtful_) last_text_.erase(author);
  return take(doubtful_);
}

Receipts::Authors Receipts::take_unproven() {
  while (!sent_.empty()) forget_oldest();
  forgotten_.merge(doubtful_);
  doubtful_.clear();
  return take(forgotten_);
}

Receipts::Authors Receipts::take(LastPackets& packets) {
  Authors authors;
  for (const auto& [author, sequence] : std::exchange(packets, {})) authors.push_back(author);
  return authors;
}

}  // namespace tercet::mixer

#include "rtp/flow_watch.hpp"

namespace tercet::rtp {
namespace {

constexpr Duration kLongestGap = 3s;
/// Where silence is usual, only reports can be missed. They come every 2.5 to 7.5 s (RFC 3550 §6.2).
constexpr Duration kLongestGapInReports = 25s;
constexpr Duration kCheckGrid = 2s;
constexpr int kRefusalsOfText = 2;
constexpr int kRefusalsOfMedia = 10;

}  // namespace

Time FlowWatch::overdue_at() const {
  if (!expected_) return kNever;
  if (!sparse_ && !pausing_) return last_packet_ + kLongestGap;
  return last_report_ ? std::max(last_packet_, *last_report_) + kLongestGapInReports : kNever;
}

void FlowWatch::expect(bool packets, Time now) {
  if (std::exchange(expected_, packets) == packets) return;
  last_packet_ = now;
  recover();
}

void FlowWatch::recover() {
  trouble_ = Trouble::none;
  refusals_ = 0;
  next_check_ = round_up(sparse_ || !expected_ ? overdue_at() : last_packet_ + kLongestGap, kCheckGrid);
}

void FlowWatch::on_refused(Time now) {
  refusals_ = static_cast<std::uint16_t>(std::min(refusals_ + 1, kRefusalsOfMedia));
  if (refusals_ >= (sparse_ ? kRefusalsOfText : kRefusalsOfMedia) && now - last_packet_ >= 1s)
    trouble_ = Trouble::refused;
}

void FlowWatch::on_report(Time now) {
  last_report_ = now;
  if (trouble_ == Trouble::stopped && overdue_at() > now) recover();
  if (trouble_ == Trouble::none && sparse_) next_check_ = round_up(overdue_at(), kCheckGrid);
}

void FlowWatch::advance(Time now) {
  // A peer that pauses may speak and then stop, and no packet moves the check.
  const Time next = std::min(overdue_at(), expected_ && !sparse_ ? now + kLongestGap : kNever);
  next_check_ = round_up(next, kCheckGrid);
  if (now < next) return;
  next_check_ = kNever;
  if (trouble_ == Trouble::none)
    trouble_ = refusals_ >= kRefusalsOfText ? Trouble::refused : Trouble::stopped;
}

}  // namespace tercet::rtp

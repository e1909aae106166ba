#include "mixer/text/listening.hpp"

namespace tercet::mixer {
namespace {

/// Linphone shows text that is sent this long after its ACK.
constexpr Duration kWaitWithoutSign = 700ms;
/// Phones take no copies from the first packet that they see, so one without text must get there first.
constexpr Duration kWaitAfterSign = 100ms;
/// Our 200 has then been sent five times. Less will do for a phone that is heard, whose ACK may not find us.
constexpr Duration kLongestWaitForAck = 8s;
constexpr Duration kWaitForAckIfHeard = 2s;
/// A phone may ask its user about our offer, and goes on reading meanwhile.
constexpr Duration kLongestWaitForAnswer = 1s;

}  // namespace

void Listening::reopen(Time now) {
  open_ = primed_ = false;
  since_ = now;
  heard_at_.reset();
}

void Listening::on_exchange(Exchange step, Time now) {
  // Any packet on a stream that is new shows that the phone has our answer.
  const bool heard = heard_at_ && !has_been_open_;
  reopen(now);
  if (heard) heard_at_ = now;
  gave_up_at_.reset();
  unsettled_until_.reset();
  if (step != Exchange::settled)
    unsettled_until_ = now + (step == Exchange::offered ? kLongestWaitForAnswer
                              : heard                   ? kWaitForAckIfHeard
                                                        : kLongestWaitForAck);
}

void Listening::on_heard(bool by_report, Time now) {
  if (open_ || (by_report && has_been_open_)) return;
  if (!heard_at_) heard_at_ = now;
  if (unsettled_until_) unsettled_until_ = std::min(*unsettled_until_, now + kWaitForAckIfHeard);
}

std::optional<Time> Listening::opened_early(Time now) const {
  return open_ && now < since_ + kWaitWithoutSign + kWaitAfterSign ? std::optional(since_) : std::nullopt;
}

Time Listening::opens_at() const {
  if (unsettled_until_) return *unsettled_until_;
  return std::min(since_ + kWaitWithoutSign, heard_at_ && !cautious_ ? *heard_at_ + kWaitAfterSign : kNever);
}

Listening::Step Listening::advance(Time now) {
  if (now < deadline()) return Step::none;
  if (!std::exchange(primed_, true)) return Step::prime;
  open_ = has_been_open_ = true;
  cautious_ = false;
  gave_up_at_ = std::exchange(unsettled_until_, std::nullopt);
  return Step::open;
}

Time Listening::deadline() const { return open_ ? kNever : opens_at() - (primed_ ? 0ms : kWaitAfterSign); }

}  // namespace tercet::mixer

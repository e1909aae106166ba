// When a phone can be taken to listen for text.
//
// Phones close their receiver for an offer and answer, and open it some time after. So text waits for the
// ACK, and then for a packet from the phone, or a short time where none comes.
#pragma once

#include "mixer/routing/routing.hpp"
#include "rtp/time.hpp"

namespace tercet::mixer {

class Listening {
 public:
  /// The stream is new, has changed, or is back from hold.
  void reopen(Time now);
  void on_exchange(Exchange step, Time now);
  /// A report proves less than RTP does, since reports go on through a hold.
  void on_heard(bool by_report, Time now);
  /// Text that has waited long loses little by waiting the full time, whatever the phone has sent.
  void take_no_risk() { cautious_ = !open_; }

  enum class Step : std::uint8_t { none, prime, open };
  /// Call it until it gives `none`. At `prime`, a packet without text should go ahead.
  Step advance(Time now);
  [[nodiscard]] Time deadline() const;

  [[nodiscard]] bool open() const { return open_; }
  /// Since when text may have gone out too early, if the phone starts its stream only now.
  [[nodiscard]] std::optional<Time> opened_early(Time now) const;
  /// Since when text has been going out though the offer and answer are not settled.
  [[nodiscard]] std::optional<Time> gave_up_at() const { return gave_up_at_; }

 private:
  [[nodiscard]] Time opens_at() const;

  bool open_ = false;
  bool has_been_open_ = false;
  bool cautious_ = false;
  bool primed_ = false;
  Time since_;
  std::optional<Time> heard_at_;
  std::optional<Time> unsettled_until_;
  std::optional<Time> gave_up_at_;
};

}  // namespace tercet::mixer

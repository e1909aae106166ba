// Notices that a peer's packets have stopped, or come and are all refused.
#pragma once

#include "rtp/formats.hpp"
#include "rtp/quality.hpp"

namespace tercet::rtp {

class FlowWatch {
 public:
  explicit FlowWatch(Medium medium) : sparse_(medium == Medium::text) {}

  /// Whether offer and answer give reason to expect packets from now on.
  void expect(bool packets, Time now);
  /// After `comfort_noise`, no packet need come until the peer speaks.
  void on_taken(bool comfort_noise, Time now) {
    last_packet_ = now;
    refusals_ = 0;
    pausing_ = comfort_noise;
    if (trouble_ != Trouble::none) recover();
  }
  void on_refused(Time now);
  void on_report(Time now);

  void advance(Time now);
  [[nodiscard]] Time deadline() const { return next_check_; }
  [[nodiscard]] Trouble trouble() const { return trouble_; }

 private:
  void recover();
  [[nodiscard]] Time overdue_at() const;

  Time last_packet_;
  std::uint16_t refusals_ = 0;  ///< Since the last packet that was taken.
  Trouble trouble_ = Trouble::none;
  bool pausing_ = false;
  bool sparse_;
  bool expected_ = false;
  std::optional<Time> last_report_;
  Time next_check_ = kNever;
};

}  // namespace tercet::rtp

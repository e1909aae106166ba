// The NENA i3 log events of one SIP dialog, worked out from its messages.
#pragma once

#include <nlohmann/json_fwd.hpp>

#include "control/journal/wiretap.hpp"
#include "rtp/formats.hpp"
#include "rtp/quality.hpp"

namespace tercet::journal {

class DialogEvents {
 public:
  /// Gets an event's type and time, and its own members.
  using Emit = std::function<void(std::string_view type, Time time, nlohmann::ordered_json members)>;

  /// `text` is the message without its secrets.
  void see(const Seen& seen, const std::string& text, const Emit& emit);
  /// For the report at the end of its media.
  void set_quality(const rtp::PerMedium<rtp::Quality>& quality) { quality_ = quality; }
  /// For a call that ends without a last message.
  void end(Time time, bool by_us, const Emit& emit);
  [[nodiscard]] bool in_call() const { return state_ == State::ringing || state_ == State::answered; }

 private:
  enum class State : std::uint8_t { none, ringing, answered, ended };

  void start_media(Time time, const Emit& emit);
  void end_media(Time time, const Emit& emit);
  [[nodiscard]] std::string report(Time time) const;

  State state_ = State::none;
  bool we_called_ = false;
  std::string call_id_;
  std::array<std::string, 2> parties_;       ///< Theirs and ours, like the next.
  std::array<std::string, 2> descriptions_;  ///< The last.
  std::string media_;                        ///< The m-lines of those that have started.
  std::vector<std::string> labels_;
  Time media_since_;
  rtp::PerMedium<rtp::Quality> quality_;
};

}  // namespace tercet::journal

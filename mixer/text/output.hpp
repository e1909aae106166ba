// The room's text on its way to one receiver: author by author if it has `a=rtt-mixer`, else in turns.
#pragma once

#include "mixer/routing/counters.hpp"
#include "mixer/text/authors.hpp"
#include "mixer/text/turns.hpp"

namespace tercet::mixer {

class TextOutput {
 public:
  TextOutput(rtp::Session& session, const Authors& authors, const TextSettings& settings, Counters& counters);

  /// While not `enabled`, as on hold, text waits.
  void configure(const rtp::TextFormat& format, bool enabled, Time now);
  /// Text waits for the next configure(), which is for a device with an empty display.
  void await_new_device();
  [[nodiscard]] bool multiparty() const { return multiparty_; }

  /// Without an author it is the bridge's own. `spared` text is never dropped for being slow.
  void write(const Author* author, std::string_view text, Time created, bool spared, Time now);
  Turns& turns() { return turns_; }
  rtp::TextSender& sender() { return sender_; }

  void advance(Time now);
  [[nodiscard]] Time deadline() const;

 private:
  [[nodiscard]] bool takes_turns_now() const { return enabled_ && !multiparty_ && !sender_.has_queued(); }

  const Authors& authors_;
  const TextSettings& settings_;
  Counters& counters_;
  rtp::TextSender sender_;
  Turns turns_;
  bool multiparty_ = false;
  bool enabled_ = false;
  bool sent_multiparty_text_ = false;
};

}  // namespace tercet::mixer

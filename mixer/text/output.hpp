// The room's text on its way to one reader: author by author if it has `a=rtt-mixer`, else in turns. Text is
// owed until the reader listens, so this outlasts a hold, the stream and the device.
#pragma once

#include "mixer/routing/counters.hpp"
#include "mixer/text/authors.hpp"
#include "mixer/text/listening.hpp"
#include "mixer/text/receipts.hpp"
#include "mixer/text/turns.hpp"

namespace tercet::mixer {

class TextOutput {
 public:
  /// `on_drop` is told whose text has been replaced by a mark.
  TextOutput(rtp::Session& session, const Authors& authors, const TextSettings& settings,
             std::function<void(rtp::TextAuthor)> on_drop);
  TextOutput(const TextOutput&) = delete;
  TextOutput& operator=(const TextOutput&) = delete;

  /// While the configuration forbids sending, as on hold, text waits.
  void configure(rtp::Session& session, const rtp::StreamConfig& config, Time now);
  void on_exchange(Exchange step, Time now);
  /// The session is about to end. Text waits for the next.
  void close(Time now);
  /// Text waits for the next configure(), which is for a device with an empty display.
  void await_new_device(bool gets_all_again, Time now);
  [[nodiscard]] bool multiparty() const { return multiparty_; }

  // What the session learns of the reader.
  void on_packet(bool restarts, Time now);
  void on_rtcp(Time now);
  void on_report(const rtp::ReportBlock& block, Time now);
  void on_redirect(Time now);

  /// Without an author it is the bridge's own. `spared` text is never dropped for being slow.
  void write(const Author* author, std::string_view text, Time created, bool spared, Time now);
  /// What is written now has waited long, so it is not sent the moment that the phone is heard.
  void take_no_risk() { listening_.take_no_risk(); }
  void set_several_authors(bool several);
  Turns& turns() { return turns_; }
  /// Takes back all that waits.
  std::vector<Turns::Text> take_unsent();
  /// Puts a mark in place of all that waits.
  void abandon_unsent(Time now);
  [[nodiscard]] bool paused() const { return !enabled_; }
  [[nodiscard]] bool has_unsent() const { return sender_.has_queued() || turns_.has_queued(); }
  /// Whether text, or a copy of some, is still to be sent and can be.
  [[nodiscard]] bool busy() const { return enabled_ && (has_unsent() || sender_.owes_text()); }

  void advance(Time now);
  [[nodiscard]] Time deadline() const;

 private:
  [[nodiscard]] bool can_send() const { return enabled_ && session_->can_send(); }
  [[nodiscard]] bool takes_turns_now() const {
    return enabled_ && listening_.open() && !multiparty_ && !sender_.has_queued();
  }
  void change_method(const rtp::TextFormat& format, Time now);
  void mark(const Receipts::Authors& authors, Time now);
  [[nodiscard]] bool way_may_be_dead() const;
  void follow_listening(Time now);

  const Authors& authors_;
  const TextSettings& settings_;
  std::function<void(rtp::TextAuthor)> on_drop_;
  rtp::Session* session_;
  rtp::TextSender sender_;
  Turns turns_;
  Listening listening_;
  Receipts receipts_;
  Address destination_;  ///< By signalling.
  rtp::Security security_;
  bool multiparty_ = false;
  bool enabled_ = false;
  bool could_send_ = false;
  bool changed_ = false;  ///< By the offer and answer that are not settled yet.
  bool sent_multiparty_text_ = false;
};

}  // namespace tercet::mixer

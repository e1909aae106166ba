#include "mixer/text/output.hpp"

namespace tercet::mixer {
namespace {

/// Text that left this long before an offer or answer came may have found the phone's receiver closed.
constexpr Duration kCrossing = 1s;

std::string_view name_of(const Author* author) {
  return author != nullptr ? std::string_view(author->name) : "Bridge";
}

}  // namespace

TextOutput::TextOutput(rtp::Session& session, const Authors& authors, const TextSettings& settings,
                       std::function<void(rtp::TextAuthor)> on_drop)
    : authors_(authors),
      settings_(settings),
      on_drop_(std::move(on_drop)),
      session_(&session),
      sender_(session, 0ms,
              {on_drop_, [this](const rtp::Packet& packet, bool has_text,
                                Time now) { receipts_.add(packet, has_text, now); }}),
      turns_(settings) {}

void TextOutput::configure(rtp::Session& session, const rtp::StreamConfig& config, Time now) {
  if (session_ == nullptr) sender_.move_to(session_ = &session);
  const auto& format = std::get<rtp::TextFormat>(config.format);
  const bool moved = config.path.rtp && std::exchange(destination_, config.path.rtp) != config.path.rtp;
  const bool rekeyed = std::exchange(security_, config.security) != config.security;
  if (moved || rekeyed || config.send != enabled_ || format.multiparty != multiparty_) {
    receipts_.cut(now - kCrossing);
    sender_.forget_copies();
    // The address that it leaves may never have been of use.
    if (moved && !receipts_.ever_heard()) mark(receipts_.take_unproven(), now);
    listening_.reopen(now);
    changed_ = true;
  }
  enabled_ = config.send;
  sender_.hold_back(!listening_.open());
  change_method(format, now);
}

/// When a new offer adds or drops `a=rtt-mixer`, waiting text changes queue.
void TextOutput::change_method(const rtp::TextFormat& format, Time now) {
  if (multiparty_ && !format.multiparty) {
    if (sent_multiparty_text_) turns_.note_foreign_text();
    for (const Turns::Text& text : sender_.take_queued()) {
      const Author* author = text.author ? authors_.find(*text.author) : nullptr;
      turns_.write(text.author, name_of(author), text.text, now, now);
    }
  }
  sender_.configure(format, enabled_, now);
  if (!multiparty_ && format.multiparty) {
    for (const Turns::Text& text : turns_.take_queued()) sender_.write(text, now);
  }
  multiparty_ = format.multiparty;
}

void TextOutput::on_exchange(Exchange step, Time now) {
  if (session_ == nullptr) return;
  const std::optional<Time> gave_up = step == Exchange::settled ? listening_.gave_up_at() : std::nullopt;
  // Later, a copy could find a new receiver, which would show it again.
  sender_.hurry_copies(now);
  receipts_.cut(std::min(gave_up.value_or(now), now - kCrossing));
  if (gave_up && changed_) mark(receipts_.take_doubtful(), now);
  changed_ = changed_ && step != Exchange::offered && (step == Exchange::settled || !listening_.open());
  listening_.on_exchange(step, now);
  sender_.hold_back(true);
}

void TextOutput::mark(const Receipts::Authors& authors, Time now) {
  for (const rtp::TextAuthor& author : authors)
    sender_.mark_sent_text(author, now, multiparty_ ? "" : turns_.label_again(sender_.has_queued()));
}

bool TextOutput::way_may_be_dead() const { return !receipts_.ever_heard() || session_->behind_nat(); }

void TextOutput::close(Time now) {
  receipts_.cut(now - kCrossing);
  mark(way_may_be_dead() ? receipts_.take_unproven() : receipts_.take_doubtful(), now);
  receipts_ = {};
  listening_ = {};
  enabled_ = could_send_ = false;
  sender_.move_to(session_ = nullptr);
}

void TextOutput::await_new_device(bool gets_all_again, Time now) {
  // The last device may have been out of reach for a while.
  receipts_.cut(now - kCrossing);
  const bool unsure = receipts_.reports() || (session_ != nullptr && session_->behind_nat());
  if (!gets_all_again) mark(unsure ? receipts_.take_unproven() : receipts_.take_doubtful(), now);
  receipts_ = {};
  listening_ = {};
  enabled_ = could_send_ = sent_multiparty_text_ = false;
  sender_.reopen();
  turns_.start_display();
}

void TextOutput::on_packet(bool restarts, Time now) {
  // What passed for a sign of life was a late packet of the stream before.
  if (const std::optional<Time> since = restarts ? listening_.opened_early(now) : std::nullopt)
    receipts_.cut(*since);
  if (restarts) mark(receipts_.take_doubtful(), now);
  // A phone that goes on as it was has kept its receiver, and marks what that has missed.
  if (!restarts && enabled_ && listening_.open()) receipts_.lift_doubt();
  if (!session_->heard_at_destination()) return;
  receipts_.on_heard(now);
  listening_.on_heard(false, now);
}

void TextOutput::on_rtcp(Time now) {
  if (session_->rtcp_mux()) listening_.on_heard(true, now);
}

void TextOutput::on_report(const rtp::ReportBlock& block, Time now) {
  sender_.on_report(block, now);
  receipts_.on_report(block);
}

void TextOutput::on_redirect(Time now) {
  if (multiparty_) session_->send_report(now);  // Names go ahead of text.
  mark(receipts_.redirect(*session_), now);
}

void TextOutput::write(const Author* author, std::string_view text, Time created, bool spared, Time now) {
  const rtp::TextAuthor csrc = author != nullptr ? rtp::TextAuthor(author->csrc) : std::nullopt;
  if (multiparty_) {
    sender_.write({csrc, std::string(text), spared}, now);
    sent_multiparty_text_ = true;
  } else if (!turns_.write(csrc, name_of(author), text, created, now)) {
    on_drop_(csrc);
  }
}

void TextOutput::set_several_authors(bool several) {
  turns_.set_several_authors(several);
  sender_.share_rate(several);
}

std::vector<Turns::Text> TextOutput::take_unsent() {
  std::vector<Turns::Text> texts = sender_.take_queued();
  std::ranges::move(turns_.take_queued(), std::back_inserter(texts));
  return texts;
}

void TextOutput::abandon_unsent(Time now) {
  for (const Turns::Text& text : take_unsent()) sender_.mark_sent_text(text.author, now);
}

void TextOutput::follow_listening(Time now) {
  // The phone gets its keys at about the time that we do.
  if (!std::exchange(could_send_, can_send()) && could_send_ && session_->is_protected())
    listening_.reopen(now);
  for (Listening::Step step{}; could_send_ && (step = listening_.advance(now)) != Listening::Step::none;) {
    if (step == Listening::Step::open && changed_) mark(receipts_.take_doubtful(), now);
    if (step == Listening::Step::open && !listening_.gave_up_at()) changed_ = false;
    if (step == Listening::Step::open && multiparty_ && has_unsent()) session_->send_report(now);
    sender_.send_empty(now);
  }
  sender_.hold_back(!listening_.open());
}

void TextOutput::advance(Time now) {
  if (!listening_.open() || !could_send_) follow_listening(now);
  // Turns are decided only as fast as the sender takes text, so a label is never dropped for being slow.
  while (true) {
    std::optional<Turns::Text> piece = takes_turns_now() ? turns_.next(now) : std::nullopt;
    if (piece && !settings_.csrc_for_unaware) piece->author.reset();
    if (piece) sender_.write(*piece, now);
    const bool had_text = sender_.has_queued();
    sender_.advance(now);
    if (!had_text || !takes_turns_now()) return;
  }
}

Time TextOutput::deadline() const {
  return std::min({sender_.deadline(), takes_turns_now() ? turns_.deadline() : kNever,
                   can_send() ? listening_.deadline() : kNever});
}

}  // namespace tercet::mixer

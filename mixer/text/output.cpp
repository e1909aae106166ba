#include "mixer/text/output.hpp"

namespace tercet::mixer {
namespace {
std::string_view name_of(const Author* author) {
  return author != nullptr ? std::string_view(author->name) : "Bridge";
}
}  // namespace

TextOutput::TextOutput(rtp::Session& session, const Authors& authors, const TextSettings& settings,
                       Counters& counters)
    : authors_(authors),
      settings_(settings),
      counters_(counters),
      sender_(session, 0ms, [&counters] { counters.text_marks_dropped.add(); }),
      turns_(settings) {}

void TextOutput::configure(const rtp::TextFormat& format, bool enabled, Time now) {
  // When a new offer adds or drops `a=rtt-mixer`, waiting text changes queue.
  if (multiparty_ && !format.multiparty) {
    if (sent_multiparty_text_) turns_.note_foreign_text();
    for (const Turns::Text& text : sender_.take_queued()) {
      const Author* author = text.author ? authors_.find(*text.author) : nullptr;
      turns_.write(text.author, name_of(author), text.text, now, now);
    }
  }
  sender_.configure(format, enabled, now);
  if (!multiparty_ && format.multiparty) {
    for (const Turns::Text& text : turns_.take_queued()) sender_.write(text, now);
  }
  multiparty_ = format.multiparty;
  enabled_ = enabled;
}

void TextOutput::await_new_device() {
  enabled_ = sent_multiparty_text_ = false;
  sender_.reopen();
  turns_.start_display();
}

void TextOutput::write(const Author* author, std::string_view text, Time created, bool spared, Time now) {
  const rtp::TextAuthor csrc = author != nullptr ? rtp::TextAuthor(author->csrc) : std::nullopt;
  if (multiparty_) {
    sender_.write({csrc, std::string(text), spared}, now);
    sent_multiparty_text_ = true;
  } else if (!turns_.write(csrc, name_of(author), text, created, now)) {
    counters_.text_marks_dropped.add();
  }
}

void TextOutput::advance(Time now) {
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
  return std::min(sender_.deadline(), takes_turns_now() ? turns_.deadline() : kNever);
}

}  // namespace tercet::mixer

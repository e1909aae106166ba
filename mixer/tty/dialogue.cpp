#include "mixer/tty/dialogue.hpp"

namespace tercet::mixer {
namespace {

constexpr std::size_t kRemembered = 48;
constexpr std::size_t kLongestWord = 12;
/// The first character of a carrier is known only this much later.
constexpr Duration kCarrierWait = 500ms;

void remember(std::string& text, char character) {
  if (character != '\b') {
    text += character;
  } else if (!text.empty()) {
    text.pop_back();
  }
  if (text.size() > kRemembered) text.erase(0, 1);
}

}  // namespace

void Dialogue::start(bool we_called, const std::string& greeting, Time now) {
  started_ = true;
  next_space_ = not_before_ = now + settings_.opening;
  if (we_called) {
    spaces_left_ = settings_.spaces;
    greeting_due_ = now + settings_.greeting_wait;
  }
  ready_ = greeting;
  closing_ = !greeting.empty();
  closing_length_ = greeting.size();
}

void Dialogue::show(std::string_view text) {
  std::string t140;
  for (const char character : text) {
    t140 += character == '\n' ? codecs::t140::kNewLine : std::string_view(&character, 1);
    if (character != ' ') line_has_text_ = character != '\n';
  }
  if (!t140.empty()) readers_.show(t140);
}

void Dialogue::hear(char character, Time now) {
  line_used_ = std::max(line_used_, now);
  spaces_left_ = 0;
  if (turn_ != Turn::theirs || heard_.empty()) outbox_.interrupt();
  turn_ = Turn::theirs;
  owes_closing_ = false;
  // CR LF is one line end, and so is either alone.
  const bool second_half = (character == '\r' || character == '\n') && heard_.ends_with('\r');
  remember(heard_, character);
  if (heard_.empty()) heard_ = " ";
  if (!second_half) show(filter_.add(character == '\r' ? '\n' : character));
}

void Dialogue::hear_loss(Time now) {
  line_used_ = std::max(line_used_, now);
  turn_ = Turn::theirs;
  remember(heard_, '?');
  std::string held = filter_.add('?');
  held.pop_back();
  show(held);
  readers_.show(codecs::t140::kLossMark);
  line_has_text_ = true;
}

void Dialogue::take_back(std::size_t count) {
  if (count == 0) return;
  // From the start of the word, since half of one means nothing after the TTY's own text.
  std::size_t start = said_.size() - std::min(count, said_.size());
  const std::size_t space = said_.rfind(' ', start);
  if (space == std::string::npos ? start <= kLongestWord : start - space <= kLongestWord)
    start = space == std::string::npos ? 0 : space;
  ready_.insert(0, said_, start);
  said_.resize(start);
  if (ready_.find_first_not_of(' ') == std::string::npos) ready_.clear();
  if (!ready_.empty() && !ready_.starts_with(' ')) ready_.insert(0, " ");
}

void Dialogue::end_their_turn() {
  show(filter_.finish());
  if (ends_with_turn_word(heard_)) {
    they_signed_off_ = signs_off(heard_);
    we_signed_off_ = we_signed_off_ && they_signed_off_;
    if (line_has_text_) show("\n");
  }
  // Spaces alone say that a TTY is there, and are no greeting.
  if (heard_.find_first_not_of(' ') != std::string::npos) greeting_due_.reset();
  heard_.clear();
  turn_ = Turn::open;
  readers_.end_turn();
}

void Dialogue::close() {
  if (!heard_.empty()) end_their_turn();
}

std::string Dialogue::drain() {
  std::string text = std::exchange(ready_, {});
  text.resize(text.size() - std::min(text.size(), closing_ ? closing_length_ : 0));
  std::erase_if(text, [](char character) { return character < ' '; });
  if (!text.empty()) text += codecs::t140::kNewLine;
  return text + outbox_.drain();
}

void Dialogue::advance(Time now) {
  if (greeting_due_ && now >= *greeting_due_) greeting_due_.reset();
  if (turn_ != Turn::theirs) return;
  if (now - line_used_ < (passes_turn(heard_) ? settings_.turn_end_with_token : settings_.turn_end_without))
    return;
  close();
  turn_ = Turn::open;
}

bool Dialogue::may_send(Time now) const {
  if (!started_ || now < not_before_ || greeting_due_ || now - carrier_ < kCarrierWait) return false;
  return turn_ != Turn::theirs || now - line_used_ >= settings_.against_turn;
}

void Dialogue::refill(Time now) {
  while (ready_.empty()) {
    const std::optional<std::string> shown = outbox_.next(now);
    if (!shown) break;
    ready_ = *shown;
  }
  if (!ready_.empty() || !owes_closing_ || !outbox_.empty() || now < outbox_.finished_at()) return;
  owes_closing_ = false;
  closing_ = true;
  if (!ends_with_turn_word(said_))
    ready_ = std::string(said_.ends_with(' ') ? "" : " ") + (they_signed_off_ ? "SKSK" : "GA");
  closing_length_ = ready_.size();
}

std::optional<char> Dialogue::next(Time now) {
  if (spaces_left_ > 0 && now >= next_space_ && now - carrier_ >= kCarrierWait) {
    --spaces_left_;
    next_space_ += settings_.space_interval;
    return ' ';
  }
  if (!may_send(now)) return std::nullopt;
  if (ready_.empty() && !closing_) refill(now);
  if (ready_.empty()) {
    if (!std::exchange(closing_, false)) return std::nullopt;
    turn_ = Turn::theirs;
    outbox_.interrupt();
    return std::nullopt;
  }
  if (turn_ != Turn::ours) close();
  turn_ = Turn::ours;
  line_used_ = now;
  owes_closing_ = !closing_;
  outbox_.resume();
  const char character = ready_.front();
  ready_.erase(0, 1);
  remember(said_, character);
  we_signed_off_ = signs_off(said_);
  return character;
}

}  // namespace tercet::mixer

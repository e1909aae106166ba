#include "mixer/tty/outbox.hpp"

#include <algorithm>

namespace tercet::mixer {
namespace {

namespace t140 = codecs::t140;

constexpr std::size_t kErasable = 200;
/// Stands for a loss mark, which a TTY shows as an apostrophe.
constexpr char kLossCell = '~';

bool by_messages(Writing writing) { return writing == Writing::sms || writing == Writing::message; }

std::string for_tty(std::string_view text) {
  std::string shown;
  for (std::string_view character; !(character = t140::first_point(text)).empty();
       text.remove_prefix(character.size()))
    shown += codecs::baudot::transliterate(character);
  return shown;
}

std::string without_punctuation(std::string text) {
  std::erase_if(text,
                [](char character) { return std::isalnum(static_cast<unsigned char>(character)) == 0; });
  return text;
}

}  // namespace

bool Outbox::add(Source& source, const t140::Unit& unit) {
  using Kind = t140::Unit::Kind;
  if (unit.kind == Kind::rendition || unit.kind == Kind::control) return true;
  const bool is_mark = unit.bytes == t140::kLossMark;
  source.at_line_end = unit.kind == Kind::new_line;
  source.only_marks = source.only_marks && is_mark;
  if (unit.kind == Kind::backspace && !source.cells.empty() && source.cells.back() != '\b' && !overflowing_) {
    if (source.cells.back() == kLossCell) return true;
    source.cells.pop_back();
    --waiting_;
    return true;
  }
  overflowing_ = overflowing_ && waiting_ > kMaxWaiting / 2;
  if (overflowing_) return true;
  overflowing_ = waiting_ >= kMaxWaiting;
  const std::string shown = unit.kind == Kind::character ? codecs::baudot::transliterate(unit.bytes)
                            : source.at_line_end         ? "\n"
                                                         : "\b";
  source.cells.push_back(overflowing_ || is_mark ? kLossCell : shown.size() > 1 ? '@' : shown.c_str()[0]);
  ++waiting_;
  return !overflowing_;
}

bool Outbox::write(const Author* author, std::string_view text, Time now) {
  const rtp::TextAuthor id = author != nullptr ? rtp::TextAuthor(author->csrc) : std::nullopt;
  auto source = std::ranges::find(sources_, id, &Source::id);
  if (source == sources_.end()) source = sources_.insert(source, {id});
  source->name = author != nullptr ? author->name : "";
  source->writing = author != nullptr ? author->writing : Writing::real_time;
  source->departed = author != nullptr && !author->seat;
  if (source->cells.empty() && now >= finishes_at(*source)) source->only_marks = true;
  source->last_write = now;
  several_ =
      several_ || std::ranges::count_if(sources_, [](const Source& each) { return each.id.has_value(); }) > 1;
  if (source->cells.empty()) source->waiting_since = now;
  std::vector<t140::Unit> units;
  source->scanner.feed(text, units);
  bool whole = true;
  for (const t140::Unit& unit : units) whole = add(*source, unit) && whole;
  return whole;
}

void Outbox::depart(const Author& author) {
  const auto source = std::ranges::find(sources_, author.csrc, &Source::id);
  if (source == sources_.end()) return;
  std::vector<t140::Unit> units;
  source->scanner.flush(units);
  for (const t140::Unit& unit : units) add(*source, unit);
  source->departed = true;
}

void Outbox::know_names(const std::vector<std::string_view>& names) {
  names_.clear();
  for (const std::string_view name : names) names_.push_back(without_punctuation(for_tty(name)));
}

/// Whether a colon here would make a heading, like somebody else's.
bool Outbox::ends_with_name() const {
  const std::string own = without_punctuation(for_tty(current_->name));
  const std::string words = without_punctuation(words_);
  const auto is_there = [&](const std::string& name) {
    return !name.empty() && name != own && words.ends_with(name);
  };
  return std::ranges::any_of(names_, is_there) || is_there("SMSUSER") || is_there("MESSAGEUSER") ||
         (several_ && is_there("BRIDGE")) || std::ranges::any_of(sources_, [&](const Source& source) {
           return is_there(without_punctuation(for_tty(source.name)));
         });
}

Time Outbox::finishes_at(const Source& source) const {
  if (by_messages(source.writing) || source.departed || source.only_marks) return source.last_write;
  return source.last_write + (source.at_line_end ? settings_.ga_after_line : settings_.ga_after_pause);
}

Time Outbox::finished_at() const { return current_ != nullptr ? finishes_at(*current_) : Time(); }

void Outbox::choose_source(Time now) {
  Source* other = nullptr;
  for (Source& source : sources_) {
    if (&source != current_ && !source.cells.empty() &&
        (other == nullptr || source.waiting_since < other->waiting_since))
      other = &source;
  }
  if (other == nullptr) return;
  if (current_ != nullptr) {
    const bool finished = current_->cells.empty() && (current_->at_line_end || now >= finishes_at(*current_));
    const Duration waited = now - std::max(current_since_, other->waiting_since);
    const bool came_later = needs_space_ && other->waiting_since < current_->waiting_since;
    if (!finished && !came_later && waited < settings_.longest_turn * (after_space_ ? 1 : 2)) return;
    current_->waiting_since = now;
    interrupt();
  }
  current_ = other;
  current_since_ = now;
  needs_heading_ = true;
  marked_error_ = false;
  sources_.remove_if([&](const Source& source) { return source.departed && source.cells.empty(); });
}

std::string Outbox::heading() {
  const bool first_message = by_messages(current_->writing) && !current_->introduced;
  if (!first_message && !(several_ && (needs_heading_ || !current_->introduced))) return "";
  current_->introduced = true;
  widths_.clear();
  if (!by_messages(current_->writing)) return (current_->id ? for_tty(current_->name) : "BRIDGE") + ": ";
  return current_->writing == Writing::sms ? "SMS USER: " : "MESSAGE USER: ";
}

void Outbox::interrupt() {
  widths_.clear();
  words_.clear();
  line_break_ = after_mark_ = false;
  needs_space_ = true;
}

/// What has left the display's last line, or has other text after it, is struck out in the TTY users' way.
std::string Outbox::erase() {
  if (std::exchange(line_break_, false)) return "";
  if (widths_.empty() && after_mark_) return "";
  if (widths_.empty()) {
    if (std::exchange(marked_error_, true)) return "";
    // Without its author's name, it would strike out the other's words before it.
    const std::string name = needs_heading_ ? heading() : "";
    needs_heading_ = needs_heading_ && name.empty();
    needs_space_ = needs_space_ && name.empty();
    return " " + name + "XXX ";
  }
  std::string backspaces(widths_.back(), '\b');
  widths_.pop_back();
  if (!words_.empty()) words_.pop_back();
  return backspaces;
}

std::optional<std::string> Outbox::next(Time now) {
  choose_source(now);
  if (current_ == nullptr || current_->cells.empty()) return std::nullopt;
  char cell = current_->cells.front();
  current_->cells.pop_front();
  --waiting_;
  if (cell == '\b') return erase();
  marked_error_ = false;
  if (cell == '\n') {
    line_break_ = !needs_space_;
    after_space_ = true;
    return "";
  }
  std::string shown;
  if (std::exchange(line_break_, false)) {
    shown = by_messages(current_->writing) ? " " : "\r\n";
    widths_.clear();
  }
  if (std::exchange(needs_space_, false) && cell != ' ') shown += ' ';
  // A name goes at the start of an author's text or, once others type too, of their next word.
  if (needs_heading_ || after_space_) shown += heading();
  needs_heading_ = false;
  if (cell == kLossCell) {
    widths_.clear();
    after_mark_ = true;
    after_space_ = false;
    return shown + '\'';
  }
  if (cell == ':' && current_->id && ends_with_name()) cell = ',';
  words_ += cell;
  if (words_.size() > kErasable) words_.erase(0, 1);
  const std::string_view itself = cell == '@' ? "(AT)" : std::string_view(&cell, cell == '\0' ? 0 : 1);
  widths_.push_back(static_cast<std::uint8_t>(itself.size()));
  if (widths_.size() > kErasable) widths_.pop_front();
  after_space_ = cell == ' ';
  return shown.append(itself);
}

std::string Outbox::drain() {
  std::string text;
  for (Source& source : sources_) {
    if (!source.cells.empty() && source.id) text += source.name + ": ";
    for (const char cell : source.cells)
      text += cell == '\n'        ? t140::kNewLine
              : cell == kLossCell ? t140::kLossMark
                                  : std::string_view(&cell, cell >= ' ' ? 1 : 0);
    if (!std::exchange(source.cells, {}).empty() && !source.at_line_end) text += t140::kNewLine;
  }
  waiting_ = 0;
  return text;
}

}  // namespace tercet::mixer

#include "mixer/text/turns.hpp"

#include <algorithm>

namespace tercet::mixer {
namespace {

namespace t140 = codecs::t140;

constexpr std::size_t kPieceBytes = 200;
constexpr std::size_t kMaxChunks = 256;  // Past this, text joins the last chunk and shares its time.
constexpr std::size_t kLongestErasable = 4096;
constexpr std::size_t kDeepestDirection = 125;  // Unicode's own limit.
constexpr Duration kUnfinishedSequence = 3s;
/// "3." may become "3.5", and a house number must not be torn apart.
constexpr Duration kNumberPause = 2s;

bool is_punctuation(std::string_view character) {
  constexpr std::array<std::string_view, 13> kMarks{",",  ".",  "?",  "!", "…", "、", "。",
                                                    "，", "？", "！", "،", "؟", "।"};
  return std::ranges::find(kMarks, character) != kMarks.end();
}

}  // namespace

bool Turns::Source::refill(Time now) {
  if (!units.empty()) return true;
  for (; units.empty() && !chunks.empty(); chunks.pop_front()) {
    scanner.feed(chunks.front().text, units);
    units_created = chunks.front().created;
    queued_bytes -= chunks.front().text.size();
  }
  if (units.empty() && (departed || now >= last_write + kUnfinishedSequence)) scanner.flush(units);
  std::ranges::reverse(units);
  return !units.empty();
}

bool Turns::write(rtp::TextAuthor author, std::string_view name, std::string_view text, Time created,
                  Time now) {
  auto source = std::ranges::find(sources_, author, &Source::author);
  if (source == sources_.end() && author && sources_.size() >= kMaxSources) {
    write(std::nullopt, "Bridge", t140::kLossMark, created, now);
    return false;
  }
  if (source == sources_.end()) source = sources_.insert(source, {.author = author});
  source->name = name;
  source->last_write = now;
  source->departed = false;
  // One mark stands for all that comes until the queue has room to spare.
  if (source->queued_bytes > kMaxQueuedBytes / 2 && source->chunks.back().text.ends_with(t140::kLossMark))
    return true;
  const bool fits = source->queued_bytes + text.size() <= kMaxQueuedBytes;
  if (!fits) text = t140::kLossMark;
  if (source->chunks.size() < kMaxChunks) source->chunks.push_back({{}, created});
  source->chunks.back().text += text;
  source->queued_bytes += text.size();
  return fits;
}

void Turns::depart(rtp::TextAuthor author) {
  const auto source = std::ranges::find(sources_, author, &Source::author);
  if (source != sources_.end()) source->departed = true;
}

void Turns::depart_all() {
  for (Source& source : sources_) source.departed = true;
}

bool Turns::has_queued() const {
  return std::ranges::any_of(sources_, [](const Source& source) {
    return !source.units.empty() || !source.chunks.empty() || source.scanner.pending();
  });
}

void Turns::start_display() {
  labelled_ = shown_any_ = after_mark_ = false;
  at_line_start_ = at_own_line_start_ = true;
  erasable_.clear();
}

std::string Turns::label_again(bool at_once) {
  at_line_start_ = false;
  needs_label_ = needs_label_ || labelled_;
  return at_once && labelled_ && current_ != nullptr
             ? std::string(t140::kNewLine) + "[" + current_->name + "] "
             : "";
}

void Turns::note_foreign_text() {
  current_ = nullptr;
  shown_any_ = true;
  at_line_start_ = false;
}

Turns::Source* Turns::longest_waiting(Time now) {
  Source* oldest = nullptr;
  for (Source& source : sources_) {
    if (!source.refill(now) || &source == current_) continue;
    if (oldest == nullptr || source.units_created < oldest->units_created) oldest = &source;
  }
  return oldest;
}

/// When `waiting` gets the turn if the current author writes nothing more.
Time Turns::turn_ends(const Source& waiting) const {
  if (current_ == nullptr) return Time::min();
  const bool has_more = !current_->units.empty();
  if (!has_more && current_->departed) return Time::min();
  if (has_more && !turn_begun_) return kNever;

  // A wait counts from the start of this turn, or a backlog would change author at every character.
  const Time overdue = std::max(waiting.units_created, turn_start_) + settings_.max_wait;
  const Time forced = boundary_ == Boundary::none ? overdue + settings_.word_wait : overdue;
  if (has_more) {
    return boundary_ == Boundary::phrase && waiting.units_created < current_->units_created ? Time::min()
                                                                                            : forced;
  }
  if (boundary_ >= Boundary::punctuation) return Time::min();
  const Duration quiet =
      boundary_ == Boundary::number_punctuation ? std::min(kNumberPause, settings_.pause) : settings_.pause;
  return std::min(current_->last_write + quiet, forced);
}

void Turns::begin_turn(Source& source, Time now, std::string& out) {
  close_directions(out);
  if (shown_any_ && !at_line_start_) out += t140::kNewLine;
  if (current_ != nullptr && !current_->rendition.empty()) out += t140::kRenditionReset;
  out += source.rendition;
  at_line_start_ = true;
  needs_label_ = shown_any_;
  labelled_ = turn_begun_ = after_digit_ = false;
  boundary_ = Boundary::phrase;  // A turn of nothing but spaces keeps nobody waiting.
  current_ = &source;
  turn_start_ = now;
}

/// A new line does not end them, since it does not end the paragraph.
void Turns::close_directions(std::string& out) {
  for (; open_isolates_ > 0; --open_isolates_) out += t140::kEndOfIsolate;
  for (; open_embeddings_ > 0; --open_embeddings_) out += t140::kEndOfEmbedding;
}

void Turns::label(std::string& out) {
  close_directions(out);
  if (!at_line_start_) out += t140::kNewLine;
  out += "[" + current_->name + "] ";
  labelled_ = shown_any_ = true;
  needs_label_ = at_line_start_ = at_own_line_start_ = after_mark_ = false;
  erasable_.clear();
}

void Turns::note_character(std::string_view character) {
  if (character == " " || character == "\t") {
    boundary_ = boundary_ > Boundary::word ? Boundary::phrase : Boundary::word;
  } else if (is_punctuation(character)) {
    boundary_ = after_digit_ && (character == "." || character == ",") ? Boundary::number_punctuation
                                                                       : Boundary::punctuation;
  } else {
    boundary_ = Boundary::none;
  }
  after_digit_ = character.size() == 1 && character[0] >= '0' && character[0] <= '9';
}

bool Turns::wants_label(const Unit& unit) const {
  if (needs_label_) return true;
  if (unit.kind != Unit::Kind::character) return false;
  // A party who was alone with the reader until now is named at their next phrase, so that no word is torn.
  if (several_ && !labelled_ && (!shown_any_ || boundary_ == Boundary::phrase)) return true;
  // A line that begins like a label gets its author's own first (RFC 9071 §10).
  const t140::Look look = t140::look_of(unit.bytes);
  if (look == t140::Look::ordinary || look == t140::Look::blank) return false;
  const std::size_t last_seen = erasable_.find_last_not_of(' ');
  const bool line_is_blank =
      last_seen == std::string::npos ? at_own_line_start_ : erasable_[last_seen] == 'n';
  // Phones that write from right to left may begin every line with a direction.
  return line_is_blank &&
         (look == t140::Look::bracket || unit.bytes == t140::kRightToLeftOverride || several_);
}

void Turns::erase(std::string& out) {
  if (erasable_.empty() && after_mark_) return;
  const bool blocked = labelled_ && erasable_.empty();
  out += blocked ? "X" : "\b";  // RFC 9071 §4.2.4.
  if (!erasable_.empty()) erasable_.pop_back();
  at_line_start_ = erasable_.ends_with('n');
  boundary_ = Boundary::none;
}

void Turns::emit(const Unit& unit, std::string& out) {
  if (wants_label(unit)) label(out);
  turn_begun_ = true;
  if (unit.kind == Unit::Kind::backspace) {
    erase(out);
    return;
  }
  out += unit.bytes;
  if (unit.kind == Unit::Kind::rendition) current_->rendition = unit.resets_rendition() ? "" : unit.bytes;
  if (unit.kind != Unit::Kind::character && unit.kind != Unit::Kind::new_line) return;
  shown_any_ = true;
  at_line_start_ = unit.kind == Unit::Kind::new_line;
  if (unit.bytes == t140::kLossMark) {
    // It is not typing, so it earns its author no more of the turn.
    after_mark_ = true;
    at_own_line_start_ = false;
    erasable_.clear();
    return;
  }
  const t140::Look look = t140::look_of(unit.bytes);
  if (look == t140::Look::embedding) open_embeddings_ = std::min(open_embeddings_ + 1, kDeepestDirection);
  if (look == t140::Look::isolate) open_isolates_ = std::min(open_isolates_ + 1, kDeepestDirection);
  const bool shows = look == t140::Look::ordinary || look == t140::Look::bracket;
  erasable_ += at_line_start_ ? 'n' : shows ? 'x' : ' ';
  if (erasable_.size() > 2 * kLongestErasable) {
    erasable_.erase(0, kLongestErasable);
    at_own_line_start_ = true;  // It is no longer known, and a label too many does no harm.
  }
  note_character(unit.bytes);
  if (at_line_start_) boundary_ = Boundary::phrase;
}

std::optional<Turns::Text> Turns::next(Time now) {
  Source* waiting = longest_waiting(now);
  sources_.remove_if(
      [&](const Source& source) { return source.departed && source.units.empty() && &source != current_; });
  std::string out;
  if (waiting != nullptr && now >= turn_ends(*waiting)) {
    begin_turn(*waiting, now, out);
    waiting = longest_waiting(now);
  }
  while (current_ != nullptr && out.size() < kPieceBytes && current_->refill(now)) {
    if (waiting != nullptr && now >= turn_ends(*waiting)) break;
    emit(current_->units.back(), out);
    current_->units.pop_back();
  }
  if (out.empty()) return std::nullopt;
  return Text{current_->author, std::move(out)};
}

Time Turns::deadline() const {
  Time earliest = kNever;
  for (const Source& source : sources_) {
    if (source.units.empty()) {
      if (source.scanner.pending()) earliest = std::min(earliest, source.last_write + kUnfinishedSequence);
    } else if (&source != current_) {
      earliest = std::min(earliest, turn_ends(source));
    }
  }
  return earliest;
}

std::vector<Turns::Text> Turns::take_queued() {
  std::vector<Text> texts;
  for (Source& source : sources_) {
    Text text{source.author};
    for (; source.refill(kNever); source.units.pop_back()) text.text += source.units.back().bytes;
    if (!text.text.empty()) texts.push_back(std::move(text));
  }
  return texts;
}

}  // namespace tercet::mixer

#include "control/export/transcript.hpp"

namespace tercet::exporting {
namespace {

namespace t140 = codecs::t140;
using Unit = t140::Unit;

// A passage is a subtitle too, so it is kept short. Each of these ends one between words, and four times as
// much anywhere.
constexpr std::size_t kLongPassage = 100;
constexpr Duration kPause = 3s;

void append(std::vector<Passage::Piece>& pieces, const std::string& text) {
  if (pieces.empty() || pieces.back().erased) pieces.emplace_back();
  pieces.back().text += text;
}

}  // namespace

std::string Passage::text() const {
  std::string shown;
  for (const Piece& piece : pieces) {
    if (!piece.erased) shown += piece.text;
  }
  return shown;
}

void Transcript::erase(Author& author) {
  for (; !author.passages.empty(); author.passages.pop_back()) {
    Passage& passage = passages_[author.passages.back()];
    // Backspaces that few or none receive leave what the others have read, for now.
    const Passage::Source& now = author.source;
    if ((now.withheld && !passage.source.withheld) ||
        (now.only_to && now.only_to != passage.source.only_to)) {
      ++author.owed;
      return;
    }
    if (std::exchange(passage.ends_line, false)) return;
    // Kept and erased pieces take turns, so what goes is at the end of one of the last two.
    std::vector<Passage::Piece>& pieces = passage.pieces;
    if (!pieces.back().erased) pieces.push_back({"", true});
    if (pieces.size() < 2) continue;
    const auto kept = pieces.end() - 2;
    const std::string before = kept->text;
    t140::pop_character(kept->text);
    pieces.back().text.insert(0, before, kept->text.size());
    passage.to = author.last;
    if (!kept->text.empty()) return;
    if (kept != pieces.begin()) pieces.back().text.insert(0, (kept - 1)->text);
    pieces.erase(kept != pieces.begin() ? kept - 1 : kept, kept + 1);
    return;
  }
}

void Transcript::apply(Author& author, const Unit& unit) {
  if (unit.kind == Unit::Kind::backspace) erase(author);
  if (unit.kind != Unit::Kind::character && unit.kind != Unit::Kind::new_line) return;
  const auto goes_on = [&](const Passage& last) {
    if (last.source != author.source || last.ends_line) return false;
    const int patience = last.pieces.back().text.ends_with(' ') || unit.bytes == " " ? 1 : 4;
    return unit.kind == Unit::Kind::new_line ||
           (author.length < patience * kLongPassage && author.last - last.to < patience * kPause);
  };
  if (author.passages.empty() || !goes_on(passages_[author.passages.back()])) {
    author.passages.push_back(passages_.size());
    author.length = 0;
    passages_.push_back({author.source, author.last, author.last, {{"", true}}});
  }
  Passage& passage = passages_[author.passages.back()];
  passage.ends_line = unit.kind == Unit::Kind::new_line;
  if (passage.ends_line) return;
  append(passage.pieces, unit.bytes);
  passage.to = author.last;
  ++author.length;
}

void Transcript::add(const Passage::Source& source, std::string_view text, Duration time) {
  Author& author = authors_[{source.party, source.author}];
  author.source = source;
  author.last = time;
  if (!source.withheld && !source.only_to) {
    for (std::size_t owed = std::exchange(author.owed, 0); owed > 0; --owed) erase(author);
  }
  std::vector<Unit> units;
  author.scanner.feed(t140::clean(text), units);
  for (const Unit& unit : units) apply(author, unit);
}

void Transcript::add_gap(Duration from, Duration to, const std::string& cause) {
  passages_.push_back({.from = from, .to = to, .pieces = {{cause}}, .is_gap = true});
}

std::vector<Passage> Transcript::finish() {
  for (auto& [key, author] : authors_) {
    std::vector<Unit> units;
    author.scanner.flush(units);
    for (const Unit& unit : units) apply(author, unit);
  }
  authors_.clear();
  for (Passage& passage : passages_)
    std::erase_if(passage.pieces, [](const Passage::Piece& piece) { return piece.text.empty(); });
  std::erase_if(passages_, [](const Passage& passage) { return passage.pieces.empty(); });
  std::ranges::stable_sort(passages_, {}, &Passage::from);
  return std::exchange(passages_, {});
}

}  // namespace tercet::exporting

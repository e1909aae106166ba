#include "control/focus/transcript.hpp"

#include <algorithm>

namespace tercet::focus {
namespace {

using Unit = codecs::t140::Unit;

/// A passage that is this long ends at the next space, and at twice this anywhere.
constexpr std::size_t kLongPassage = 400;
/// After this pause, text that answers somebody else starts a passage below theirs.
constexpr Duration kPause = 3s;
constexpr std::size_t kMaxUnfinished = 64;

}  // namespace

void Transcript::apply(const Passage::Source& source, const Unit& unit, Time now) {
  const bool erases = unit.kind == Unit::Kind::backspace;
  const auto own = std::find_if(passages_.rbegin(), passages_.rend(), [&](const Passage& each) {
    return each.source.party == source.party && each.source.number == source.number &&
           (each.ends_line || !each.text.empty());
  });
  Passage* passage = own != passages_.rend() ? &*own : nullptr;
  const auto goes_on = [&] {
    const bool full = passage->text.size() >= (passage->text.ends_with(' ') ? 1 : 2) * kLongPassage;
    const bool overtaken = passage != &passages_.back() && now - passage->changed > kPause;
    return passage->source == source && !passage->ends_line && !full && !overtaken;
  };
  if (unit.kind == Unit::Kind::character && (passage == nullptr || !goes_on()))
    passage = &passages_.emplace_back(Passage{.id = ++last_id_, .source = source, .started = now});
  if (passage == nullptr) return;

  bytes_ -= passage->text.size();
  if (unit.kind == Unit::Kind::character) passage->text += unit.bytes;
  if (erases && !passage->ends_line) codecs::t140::pop_character(passage->text);
  passage->ends_line = unit.kind == Unit::Kind::new_line;
  bytes_ += passage->text.size();
  passage->changed = now;
  passage->revision = ++revision_;
}

void Transcript::add(const Passage::Source& source, std::string_view text, Time now) {
  const auto scanner = unfinished_.try_emplace({source.party, source.number}).first;
  std::vector<Unit> units;
  scanner->second.feed(text, units);
  if (unfinished_.size() > kMaxUnfinished) scanner->second.flush(units);
  if (!scanner->second.pending()) unfinished_.erase(scanner);
  for (const Unit& unit : units) {
    if (unit.kind != Unit::Kind::rendition && unit.kind != Unit::Kind::control) apply(source, unit, now);
  }
  for (; bytes_ > kMaxBytes || passages_.size() > kMaxPassages; passages_.pop_front()) {
    bytes_ -= passages_.front().text.size();
    ++dropped_;
  }
}

}  // namespace tercet::focus

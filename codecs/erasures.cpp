#include "codecs/erasures.hpp"

#include <algorithm>
#include <utility>

namespace tercet::codecs::t140 {
namespace {

/// Nobody erases further back than this.
constexpr std::size_t kLongestErasure = 4096;
/// Past this, a mark ends the count.
constexpr std::size_t kMaxRuns = 64;

}  // namespace

void Erasures::count(std::string_view point, bool shown) {
  std::vector<Unit> units;
  scanner_.feed(point, units);
  for (const Unit& unit : units) {
    if (unit.bytes == kLossMark) {
      push(Kind::mark);
      if (!shown && !owed_.ends_with(kLossMark)) owed_ += kLossMark;
    } else if (unit.kind == Unit::Kind::character || unit.kind == Unit::Kind::new_line) {
      push(shown ? Kind::shown : Kind::hidden);
    }
  }
}

void Erasures::push(Kind kind) {
  if (kind == Kind::mark) runs_.clear();
  if (runs_.empty() && kind == Kind::shown) return;
  if (runs_.empty() || runs_.back().kind != kind) runs_.push_back({kind, 0});
  if (++runs_.back().length > kLongestErasure && kind == Kind::shown) runs_.clear();
}

Erasures::Kind Erasures::pop() {
  if (runs_.empty()) return Kind::shown;
  const Kind kind = runs_.back().kind;
  if (kind != Kind::mark && --runs_.back().length == 0) runs_.pop_back();
  return kind;
}

std::string Erasures::show(std::string_view text) {
  if (in_step() && text.find(kLossMark) == std::string_view::npos) return std::string(text);
  std::string shown = std::exchange(owed_, {});
  for (std::string_view point; !(point = first_point(text)).empty(); text.remove_prefix(point.size())) {
    count(point, true);
    if (point != "\b" || pop() == Kind::shown) shown += point;
  }
  return shown;
}

void Erasures::hide(std::string_view text) {
  for (std::string_view point; !(point = first_point(text)).empty(); text.remove_prefix(point.size())) {
    count(point, false);
    if (point == "\b" && pop() == Kind::shown && owed_.size() < kLongestErasure) owed_ += point;
  }
  if (runs_.size() > kMaxRuns) count(kLossMark, false);
}

}  // namespace tercet::codecs::t140

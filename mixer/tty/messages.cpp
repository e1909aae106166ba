#include "mixer/tty/messages.hpp"

namespace tercet::mixer {
namespace {

using Unit = codecs::t140::Unit;

bool ends_sentence(std::string_view text) {
  constexpr auto kStops = std::to_array<std::string_view>({".", "?", "!", "。", "？", "！", "؟", "।"});
  return std::ranges::any_of(kStops, [&](std::string_view stop) { return text.ends_with(stop); });
}

}  // namespace

void MessageGateway::send(Draft& draft, std::size_t bytes) {
  std::string text = draft.text.substr(0, bytes);
  draft.text.erase(0, bytes);
  text.erase(text.find_last_not_of(' ') + 1);
  text.erase(0, text.find_first_not_of(' '));
  if (text.empty()) return;
  if (std::exchange(draft.corrects, false)) text.insert(0, "*");  // As people mark a correction in a message.
  draft.has_sent = true;
  send_((several_ || always_names_ || looks_named(text)) && draft.id ? draft.name + ": " + text : text);
}

bool MessageGateway::looks_named(std::string_view text) const {
  return others_ > 1 && text.find(':') != std::string_view::npos;
}

void MessageGateway::add(Draft& draft, const Unit& unit) {
  if (unit.kind == Unit::Kind::backspace) {
    draft.corrects = draft.corrects || (draft.text.empty() && draft.has_sent);
    codecs::t140::pop_character(draft.text);
  } else if (unit.kind == Unit::Kind::new_line && !draft.by_turns) {
    send(draft);
  } else if (unit.kind == Unit::Kind::character || unit.kind == Unit::Kind::new_line) {
    // The bridge's own lines are whole, and a TTY's turn is.
    if (unit.bytes == " " && ends_sentence(draft.text) && draft.id && !draft.by_turns) send(draft);
    draft.text += unit.kind == Unit::Kind::character ? unit.bytes : " ";
  }
  if (draft.text.size() < kLongestMessage) return;
  const std::size_t space = draft.text.rfind(' ');
  send(draft, space != std::string::npos && space > kLongestMessage / 2 ? space : std::string::npos);
}

void MessageGateway::write(const Author* author, std::string_view text, Time now) {
  const rtp::TextAuthor id = author != nullptr ? rtp::TextAuthor(author->csrc) : std::nullopt;
  auto draft = std::ranges::find(drafts_, id, &Draft::id);
  if (draft == drafts_.end()) draft = drafts_.insert(draft, {id});
  draft->name = author != nullptr ? author->name : "";
  draft->by_turns = author != nullptr && author->writing != Writing::real_time;
  draft->last_write = now;
  several_ =
      several_ || std::ranges::count_if(drafts_, [](const Draft& each) { return each.id.has_value(); }) > 1;
  std::vector<Unit> units;
  draft->scanner.feed(text, units);
  for (const Unit& unit : units) add(*draft, unit);
}

void MessageGateway::finish(const Author& author, Time /*now*/) {
  const auto draft = std::ranges::find(drafts_, author.csrc, &Draft::id);
  if (draft == drafts_.end()) return;
  std::vector<Unit> units;
  draft->scanner.flush(units);
  for (const Unit& unit : units) add(*draft, unit);
  send(*draft);
  if (!author.seat && !author.away_from) drafts_.erase(draft);
}

void MessageGateway::flush() {
  for (Draft& draft : drafts_) send(draft);
}

std::string MessageGateway::close(Time /*now*/) {
  flush();
  return {};
}

Time MessageGateway::due(const Draft& draft) const {
  if (draft.text.empty()) return kNever;
  return draft.last_write +
         (ends_sentence(draft.text) && !draft.by_turns ? settings_.sentence_pause : settings_.pause);
}

void MessageGateway::advance(Time now) {
  for (Draft& draft : drafts_) {
    if (now >= due(draft)) send(draft);
  }
}

Time MessageGateway::deadline() const {
  Time earliest = kNever;
  for (const Draft& draft : drafts_) earliest = std::min(earliest, due(draft));
  return earliest;
}

}  // namespace tercet::mixer

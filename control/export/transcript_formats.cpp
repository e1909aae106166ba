#include "control/export/transcript_formats.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "control/store/call_log.hpp"

namespace tercet::exporting {
namespace {

namespace t140 = codecs::t140;
using store::Json;

constexpr Duration kReadingTime = 4s;

std::string replaced(std::string_view text,
                     std::initializer_list<std::pair<std::string_view, std::string_view>> swaps) {
  std::string result;
  while (!text.empty()) {
    const auto* swap =
        std::ranges::find_if(swaps, [&](const auto& each) { return text.starts_with(each.first); });
    result += swap != swaps.end() ? swap->second : text.substr(0, 1);
    text.remove_prefix(swap != swaps.end() ? swap->first.size() : 1);
  }
  return result;
}

/// Without what could reorder or break the line that it is put in.
std::string on_one_line(const std::string& text) {
  std::string line;
  for (std::string_view rest = text, character; !(character = t140::first_point(rest)).empty();
       rest.remove_prefix(character.size()))
    line += character == " " ? " " : t140::printable(character, 4);
  return line;
}

std::string name_of(const Passage& passage) {
  return passage.source.name.empty() ? "Bridge" : t140::clean_name(passage.source.name);
}

std::string label_of(const Script& script, const Passage& passage) {
  if (passage.is_gap) return "[gap in the recording]";
  std::string label = name_of(passage);
  if (passage.source.only_to) {
    const auto listener = script.names.find(*passage.source.only_to);
    label +=
        " [to " + (listener != script.names.end() ? t140::clean_name(listener->second) : "one party") + "]";
  }
  return label + (passage.source.withheld ? " [withheld]" : "");
}

std::string words_of(const Script& script, const Passage& passage) {
  if (passage.is_gap)
    return fmt::format("{:.1f} s, because {}", (passage.to - passage.from) / 1.0s,
                       on_one_line(passage.text()));
  std::string words;
  for (const Passage::Piece& piece : passage.pieces) {
    if (!piece.erased || script.options.erased)
      words += piece.erased ? "[erased: " + on_one_line(piece.text) + "]" : on_one_line(piece.text);
  }
  return script.options.marks ? replaced(words, {{t140::kLossMark, "[text lost]"}}) : words;
}

std::string clock_time(Duration span) {
  return fmt::format("{:02}:{:02}:{:02}.{:03}", span / 1h, span % 1h / 1min, span % 1min / 1s,
                     span % 1s / 1ms);
}

}  // namespace

std::string as_plain_text(const Script& script) {
  std::string text;
  for (const Passage& passage : script.passages) {
    if (const std::string words = words_of(script, passage); !words.empty())
      text += fmt::format("{} {}: {}\n", store::timestamp(passage.from), label_of(script, passage), words);
  }
  return text;
}

Json as_json(const Script& script) {
  const auto or_null = [](std::optional<std::uint64_t> number) { return number ? Json(*number) : Json(); };
  Json passages = Json::array();
  Json gaps = Json::array();
  for (const Passage& passage : script.passages) {
    const std::string text = passage.text();
    if (passage.is_gap)
      gaps.push_back(
          {{"from", store::timestamp(passage.from)}, {"to", store::timestamp(passage.to)}, {"cause", text}});
    if (passage.is_gap || (text.empty() && !script.options.erased)) continue;
    Json& entry = passages.emplace_back(
        Json{{"participant", or_null(passage.source.party)},
             {"name", name_of(passage)},
             {"only_to", or_null(passage.source.only_to)},
             {"withheld", passage.source.withheld},
             {"started", store::timestamp(passage.from)},
             {"ended", store::timestamp(passage.to)},
             {"seconds", std::max(passage.from - script.start, Duration()) / 1ms * 1e-3},
             {"text", script.options.marks ? replaced(text, {{t140::kLossMark, "[text lost]"}}) : text},
             {"ends_line", passage.ends_line}});
    if (!script.options.erased) continue;
    for (const Passage::Piece& piece : passage.pieces)
      entry["pieces"].push_back({{"text", piece.text}, {"erased", piece.erased}});
  }
  return {{"format", 1},
          {"call", script.call},
          {"started", store::timestamp(script.start)},
          {"passages", std::move(passages)},
          {"gaps", std::move(gaps)}};
}

std::vector<Cue> cues_of(const Script& script) {
  std::vector<Cue> cues;
  for (const Passage& passage : script.passages) {
    const auto since_start = [&](Duration time) { return std::max(time - script.start, Duration()); };
    if (std::string words = words_of(script, passage); !words.empty())
      cues.push_back({since_start(passage.from),
                      since_start(std::max(passage.from, passage.to)) + kReadingTime,
                      label_of(script, passage), std::move(words)});
  }
  return cues;
}

std::string as_webvtt(const Script& script) {
  const auto escaped = [](std::string_view text) {
    return replaced(text, {{"&", "&amp;"}, {"<", "&lt;"}, {">", "&gt;"}});
  };
  std::string text = "WEBVTT\n";
  for (const Cue& cue : cues_of(script))
    text += fmt::format("\n{0} --> {1}\n<v {2}>{2}: {3}\n", clock_time(cue.from), clock_time(cue.to),
                        escaped(cue.author), escaped(cue.text));
  return text;
}

std::string as_subrip_text(const Cue& cue) {
  return replaced(cue.author + ": " + cue.text, {{"<", "＜"}, {"{", "｛"}, {"\\", "＼"}, {"-->", "--＞"}});
}

}  // namespace tercet::exporting

// A transcript in each form that is exported. In all of them a caller's name and words stay text.
#pragma once

#include "control/export/transcript.hpp"
#include "control/store/archive.hpp"

namespace tercet::exporting {

struct TextOptions {
  bool erased = false;  ///< Show what was erased.
  bool marks = false;   ///< Spell out each loss mark.
  bool operator==(const TextOptions&) const = default;
};

struct Script {
  std::string call;
  Duration start{};
  std::vector<Passage> passages;
  std::map<std::uint64_t, std::string> names;  ///< Of the parties.
  TextOptions options;
};

struct Cue {
  Duration from;  ///< Since the recording began.
  Duration to;
  std::string author;
  std::string text;
};

std::string as_plain_text(const Script& script);
store::Json as_json(const Script& script);
std::string as_webvtt(const Script& script);

std::vector<Cue> cues_of(const Script& script);
/// SubRip has no escapes, so the characters that start its markup become their full-width forms.
std::string as_subrip_text(const Cue& cue);

}  // namespace tercet::exporting

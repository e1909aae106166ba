// Human languages, per medium and direction (RFC 8373, and the older `a=lang`).
#pragma once

#include "control/sdp/description.hpp"

namespace tercet::sdp {

/// BCP 47 tags, best first.
using Tags = std::vector<std::string>;

inline constexpr std::size_t kMaxTags = 16;

/// From the viewpoint of the side that they describe.
struct Languages {
  Tags send;
  Tags receive;

  [[nodiscard]] bool empty() const { return send.empty() && receive.empty(); }
  bool operator==(const Languages&) const = default;
};

bool is_language_tag(std::string_view text);
/// As BCP 47 writes it: `es` for `SPA`, `en-US` for `en_us.UTF-8` and `ase` for `sgn-US`.
std::string normal_tag(std::string_view written);
bool is_sign_language(std::string_view tag);
/// Regions, scripts and the kind of code make no difference: `en-GB` is `eng`, and `sgn-US` is `ase`.
bool same_language(std::string_view a, std::string_view b);
bool has_language(const Tags& tags, std::string_view tag);
/// Adds the well-formed tags in a list with spaces or commas that `tags` lacks, up to kMaxTags.
void add_tags(Tags& tags, std::string_view list);
void add_tags(Tags& tags, const Tags& more);
/// Those that a medium can carry: sign languages on video, all others on audio and text.
Tags tags_for(rtp::Medium medium, Tags tags);
Tags all_tags(const rtp::PerMedium<Languages>& languages);

rtp::PerMedium<Languages> read_languages(const Description& description);
void offer_languages(const Languages& ours, Media& local);
/// For each direction that the offer names: its first language that we have, or else our own first.
void answer_languages(const Languages& ours, const Media& offer, Media& local);

}  // namespace tercet::sdp

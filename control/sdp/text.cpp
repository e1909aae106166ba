// RFC 4103 §10 and RFC 9071 §2.3.
#include <algorithm>

#include "control/sdp/media_rules.hpp"

namespace tercet::sdp {
namespace {

constexpr int kGenerations = 2;
constexpr int kMaxCps = 10000;

struct TextTypes {
  const Format* t140 = nullptr;
  const Format* red = nullptr;
  int generations = 0;

  explicit TextTypes(const Media& media) : t140(media.find("t140")) {
    const Format* offered = media.find("red");
    if (t140 == nullptr || offered == nullptr) return;
    const std::vector<std::string_view> blocks =
        sip::split(std::string_view(offered->fmtp).substr(0, offered->fmtp.find(';')), '/');
    if (!std::ranges::all_of(blocks,
                             [&](auto type) { return sip::to_number<rtp::PayloadType>(type) == t140->type; }))
      return;
    red = offered;
    // The list counts the primary. Without a list, the usual depth is meant.
    generations = blocks.empty() ? kGenerations : static_cast<int>(blocks.size()) - 1;
  }

  [[nodiscard]] rtp::TextFormat::Types types() const {
    return {t140->type, red != nullptr ? std::optional(red->type) : std::nullopt};
  }
};

void describe(const Capabilities& capabilities, const rtp::TextFormat::Types& types, bool multiparty,
              Media& local) {
  const std::string t140 = std::to_string(types.t140);
  local.formats.clear();
  if (types.red) local.formats.push_back({*types.red, "red", 1000, "", t140 + "/" + t140 + "/" + t140});
  local.formats.push_back({types.t140, "t140", 1000, "", "cps=" + std::to_string(capabilities.cps)});
  if (multiparty) local.attributes.push_back({"rtt-mixer", ""});
}

void offer_text(const Capabilities& capabilities, Media& local) {
  if (local.find("t140") == nullptr) local.add({98, "t140", 1000});
  if (local.find("red") == nullptr) local.add({100, "red", 1000});
  describe(capabilities, TextTypes(local).types(), capabilities.multiparty_text, local);
}

void answer_text(const Capabilities& capabilities, const Media& offered, Media& local) {
  const TextTypes types(offered);
  if (types.t140 != nullptr)
    describe(capabilities, types.types(), capabilities.multiparty_text && offered.has("rtt-mixer"), local);
}

std::optional<StreamFormat> agree_text(const Capabilities& capabilities, const Media& local,
                                       const Media& remote) {
  const TextTypes ours(local);
  const TextTypes theirs(remote);
  if (ours.t140 == nullptr || theirs.t140 == nullptr) return std::nullopt;
  // RFC 4103's own example puts `cps` on t140, but some phones put it on red.
  const int cps =
      theirs.t140->number("cps").value_or(theirs.red != nullptr ? theirs.red->number("cps").value_or(0) : 0);
  return rtp::TextFormat{.send = theirs.types(),
                         .receive = ours.types(),
                         .generations = std::min(ours.generations, theirs.generations),
                         .cps = cps > 0 ? std::min(cps, kMaxCps) : 30,
                         .multiparty = local.has("rtt-mixer") && remote.has("rtt-mixer"),
                         .peer_is_mixer = capabilities.peer_is_mixer};
}

}  // namespace

const MediaRules kTextRules{offer_text, answer_text, agree_text};

}  // namespace tercet::sdp

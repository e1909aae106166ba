#include "control/sdp/loopback.hpp"

#include <algorithm>

namespace tercet::sdp {

std::optional<rtp::Loopback> answer_loopback(const Media& offer, Media& local) {
  using Kind = rtp::Loopback::Kind;
  const auto format = std::ranges::find_if(
      offer.formats, [](const Format& each) { return each.is("encaprtp") || each.is("rtploopback"); });
  for (std::string_view kinds = offer.get("loopback"); offer.has("loopback-source") && !kinds.empty();) {
    const std::string kind(sip::take_word(kinds));
    const bool packets = kind == "rtp-pkt-loopback" && format != offer.formats.end();
    if (!packets && kind != "rtp-media-loopback") continue;
    local.attributes.push_back({"loopback", kind});
    local.attributes.push_back({"loopback-mirror", ""});
    if (!packets) return rtp::Loopback();
    local.formats.push_back(*format);
    return rtp::Loopback{format->is("encaprtp") ? Kind::encapsulated : Kind::direct, format->type};
  }
  return std::nullopt;
}

}  // namespace tercet::sdp

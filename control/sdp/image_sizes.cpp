#include "control/sdp/image_sizes.hpp"

#include <algorithm>

namespace tercet::sdp {
namespace {

constexpr int kShortestSide = 16;
constexpr int kLongestSide = 2048;
constexpr codecs::Size kLargestMade{1280, 720};

struct Side {
  int least;
  int most;
  int step = 1;
};

/// From the text after `x=` or `y=`: a number, `[least:most]`, `[least:step:most]` or `[one,another]`.
std::vector<Side> read_sides(std::string_view text) {
  const bool bracketed = text.starts_with('[');
  text = bracketed ? text.substr(1, text.find(']') - 1) : text.substr(0, text.find_first_of(",]"));
  const bool is_range = text.find(':') != std::string_view::npos;
  std::vector<Side> sides;
  while (!text.empty() && sides.size() < kMaxImageSizes) {
    const int number = sip::to_number<int>(sip::take_until(text, is_range ? ':' : ',')).value_or(0);
    if (number <= 0) return {};
    sides.push_back({number, number});
  }
  if (is_range && sides.size() >= 2)
    sides = {
        {sides[0].least, sides.back().least, sides.size() > 2 ? std::min(sides[1].least, kLongestSide) : 1}};
  for (Side& side : sides) {
    if (side.least < kShortestSide)
      side.least += (kShortestSide - side.least + side.step - 1) / side.step * side.step;
    side.most = std::min(side.most, kLongestSide);
  }
  std::erase_if(sides, [](const Side& side) { return side.least > side.most; });
  return sides;
}

std::string written(int least, int most, int step) {
  if (least == most) return std::to_string(least);
  return "[" + std::to_string(least) + ":" + (step > 1 ? std::to_string(step) + ":" : "") +
         std::to_string(most) + "]";
}

/// Its value after the payload type, without spaces.
std::optional<std::string> attribute_for(const Media& media, rtp::PayloadType type) {
  for (const Attribute& attribute : media.attributes) {
    std::string_view value = attribute.value;
    const std::string_view which = sip::take_word(value);
    if (attribute.name != "imageattr" || (which != "*" && sip::to_number<rtp::PayloadType>(which) != type))
      continue;
    std::string text = sip::lowercase(value);
    std::erase_if(text, [](char character) { return character == ' ' || character == '\t'; });
    return text;
  }
  return std::nullopt;
}

}  // namespace

std::vector<rtp::SizeRange> wanted_sizes(const Media& media, rtp::PayloadType type) {
  const std::string text = attribute_for(media, type).value_or("");
  std::string_view rest = std::string_view(text).substr(std::min(text.find("recv"), text.size()));
  rest = rest.substr(0, rest.find("send"));
  std::vector<rtp::SizeRange> sizes;
  for (std::size_t at = 0;
       (at = rest.find("[x=")) != std::string_view::npos && sizes.size() < kMaxImageSizes;) {
    rest.remove_prefix(at + 3);
    const std::string_view set = rest.substr(0, rest.find("[x="));
    const std::size_t y = set.find("y=");
    if (y == std::string_view::npos) continue;
    for (const Side& width : read_sides(set)) {
      for (const Side& height : read_sides(set.substr(y + 2))) {
        const rtp::SizeRange range{
            {width.least, height.least}, {width.most, height.most}, {width.step, height.step}};
        if (sizes.size() < kMaxImageSizes && range.least.macroblocks() <= kLargestMade.macroblocks())
          sizes.push_back(range);
      }
    }
  }
  return sizes;
}

void answer_sizes(const Media& offered, rtp::PayloadType type, Media& local) {
  if (!attribute_for(offered, type)) return;
  std::string sets;
  for (const auto& [least, most, step] : wanted_sizes(offered, type))
    sets += " [x=" + written(least.width, most.width, step.width) +
            ",y=" + written(least.height, most.height, step.height) + "]";
  local.attributes.push_back(
      {"imageattr", std::to_string(type) + " send" + (sets.empty() ? " *" : sets) + " recv *"});
}

}  // namespace tercet::sdp

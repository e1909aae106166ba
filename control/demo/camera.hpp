// The demo's video: a drawn figure that waves its hands, and a way to find it again in a picture.
#pragma once

#include "control/phone/video_source.hpp"

namespace tercet::demo {

struct Colour {
  std::uint8_t y;
  std::uint8_t u;
  std::uint8_t v;
};

class Camera final : public phone::VideoSource {
 public:
  Camera(codecs::Size size, Colour shirt) : size_(size), shirt_(shirt) {}
  bool next(codecs::Picture& picture, Duration& duration) override;

 private:
  codecs::Size size_;
  Colour shirt_;
  int frame_ = 0;
};

/// Where a colour is in a picture. Both numbers go from 0 to 1.
struct Patch {
  double share = 0;
  double centre_x = 0;
};
Patch find_colour(const codecs::Picture& picture, Colour colour);

}  // namespace tercet::demo

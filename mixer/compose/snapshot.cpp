#include "mixer/compose/snapshot.hpp"

#include <turbojpeg.h>

#include <algorithm>

#include "mixer/compose/canvas.hpp"

namespace tercet::mixer {

std::string snapshot(const codecs::Picture& picture) {
  constexpr int kLongestSide = 320;
  constexpr int kQuality = 80;
  const auto width = static_cast<int>(picture.size.width * picture.pixel_aspect);
  const int longest = std::max({width, picture.size.height, kLongestSide});
  const auto shrink = [&](int side) { return std::max(side * kLongestSide / longest / 8 * 8, 8); };
  codecs::Picture small;
  small.resize({shrink(width), shrink(picture.size.height)});
  draw_scaled(picture, {0, 0, small.size.width, small.size.height}, small);
  // Video's black and white are 16 and 235; JPEG's are 0 and 255.
  for (std::uint8_t& luma : std::span(small.pixels).first(small.luma_size()))
    luma = static_cast<std::uint8_t>(std::clamp((luma - 16) * 255 / 219, 0, 255));

  const std::unique_ptr<void, int (*)(tjhandle)> encoder(tjInitCompress(), tjDestroy);
  unsigned long size = tjBufSize(small.size.width, small.size.height, TJSAMP_420);
  std::string file(size, '\0');
  auto* out = reinterpret_cast<unsigned char*>(file.data());
  const bool done =
      encoder && tjCompressFromYUV(encoder.get(), small.pixels.data(), small.size.width, 1, small.size.height,
                                   TJSAMP_420, &out, &size, kQuality, TJFLAG_NOREALLOC) == 0;
  return file.substr(0, done ? size : 0);
}

}  // namespace tercet::mixer

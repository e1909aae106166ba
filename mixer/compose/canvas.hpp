// Draws one view's picture. What has not changed since the last frame is not drawn again.
#pragma once

#include "mixer/compose/captions.hpp"
#include "mixer/compose/jobs.hpp"

namespace tercet::mixer {

/// A source's latest picture.
struct Still {
  codecs::Picture picture;
  std::uint64_t number = 0;  ///< 0 until there is one.
};

void draw_scaled(const codecs::Picture& from, const Rect& area, codecs::Picture& to);

/// Clockwise.
void turn(const codecs::Picture& from, int quarter_turns, codecs::Picture& to);

class Canvas {
 public:
  /// `stills` has one entry per tile, null for a placeholder.
  const codecs::Picture& draw(const View& view, codecs::Size size, std::span<const Still* const> stills,
                              Captions& captions);

 private:
  struct Drawn {
    Placement placement;
    LegId source{};
    std::string name;
    bool placeholder = false;
    bool operator==(const Drawn&) const = default;
  };

  void draw_furniture(Captions& captions);
  void draw_card(Captions& captions);

  codecs::Picture picture_;
  std::vector<Drawn> tiles_;
  std::string card_;
  std::vector<std::uint64_t> numbers_;
};

}  // namespace tercet::mixer

// All that passes between a room and its compositor, by value.
#pragma once

#include <variant>

#include "mixer/compose/layout.hpp"
#include "rtp/time.hpp"

namespace tercet::mixer {

enum class ViewId : std::uint32_t {};

/// One picture to compose and encode. Receivers who need the same share it.
struct View {
  struct Tile {
    LegId source{};
    std::string name;
    bool live = true;              ///< Otherwise a placeholder stands in for a stopped camera.
    double aspect = kUsualAspect;  ///< Of that.
    bool operator==(const Tile&) const = default;
  };
  struct Shape {
    codecs::Size size;
    int frame_rate = 30;
    bool operator==(const Shape&) const = default;
  };

  std::vector<Tile> tiles;  ///< In the `large` layout, the first is the large one.
  std::string card;         ///< Words to show, below any tiles.
  Layout layout = Layout::grid;
  codecs::VideoCodec codec = codecs::VideoCodec::h264;
  std::vector<Shape> shapes;  ///< Largest first. An overloaded worker moves down the list.
  int bitrate = 0;
  int max_bitrate = 0;  ///< What it may rise to at these shapes.
  std::size_t max_unit = 0;
  bool operator==(const View&) const = default;

  /// Whether it has that party's own picture.
  [[nodiscard]] bool shows(LegId leg) const {
    return std::ranges::any_of(tiles, [&](const Tile& tile) { return tile.source == leg && tile.live; });
  }
};

struct VideoJob {
  /// Replaces the plan before. Sources that it does not name are forgotten, and an empty plan frees
  /// everything.
  struct Plan {
    std::vector<std::pair<ViewId, View>> views;
    std::vector<LegId> watched;  ///< Each gives a snapshot every second.
    bool operator==(const Plan&) const = default;
  };
  struct Decode {
    LegId source{};
    codecs::VideoCodec codec = codecs::VideoCodec::h264;
    int quarter_turns = 0;  ///< Clockwise.
    codecs::CodedFrame frame;
    Time due;  ///< When to show it.
  };
  struct Keyframe {
    ViewId view{};
  };

  RoomId room{};
  std::variant<Plan, Decode, Keyframe> work;
};

struct VideoResult {
  struct Encoded {
    ViewId view{};
    codecs::CodedFrame frame;
    Time time;
    bool is_new = true;  ///< It has a new picture of the party shown large, or else of anybody.
  };
  /// The source's decoder needs a keyframe.
  struct Damaged {
    LegId source;
  };

  struct Snapshot {
    LegId source;
    std::string jpeg;
  };

  RoomId room{};
  std::variant<Damaged, Encoded, Snapshot> outcome;
};

}  // namespace tercet::mixer

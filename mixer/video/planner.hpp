// Decides what each receiver gets: a source as it is, or a view that the compositor makes.
#pragma once

#include "mixer/video/party.hpp"

namespace tercet::mixer {

struct VideoSettings {
  int max_height = 480;  ///< Of what we encode.
};

class VideoPlanner {
 public:
  /// Parties beyond this many are left out of a composite, the last to join first.
  static constexpr std::size_t kMaxTiles = 9;

  VideoPlanner(const Routes& routes, const VideoSettings& settings) : routes_(routes), settings_(settings) {}

  /// Tells every sink what it wants. `parties` is in the order they joined. True if the views have changed.
  bool replan(std::span<VideoParty* const> parties, Time now);
  [[nodiscard]] const VideoJob::Plan& plan() const { return plan_; }
  /// Whether some view has a tile for that party.
  [[nodiscard]] bool composes(LegId leg) const;
  /// Null if there is no such view.
  [[nodiscard]] const View* view(ViewId id) const;

 private:
  using Parties = std::span<const VideoParty* const>;

  /// A sink that needs a view: for good, or until `source` has a keyframe.
  struct Need {
    VideoSink* sink;
    View view;
    const VideoSource* source;
    std::optional<ViewId> id;
  };

  /// Fills others_, and says whether its first is there for a reason.
  bool rank(const VideoParty& receiver, std::span<VideoParty* const> parties);
  void plan_receiver(const VideoParty& receiver, std::span<VideoParty* const> parties, Time now);
  void plan_lanes(const VideoParty& receiver, std::size_t lanes, Time now);
  void plan_active(const VideoParty& receiver, VideoSink& sink, Time now);
  /// A party whose picture may not go to the receiver is shown as if their camera were off.
  [[nodiscard]] bool live_for(const VideoParty& party, const VideoParty& receiver) const {
    return party.live && routes_.reaches(party.seat, receiver.seat);
  }
  void show_one(const VideoParty& receiver, VideoSink& sink, const VideoParty& party, Time now);
  void need_view(const VideoParty& receiver, VideoSink& sink, Parties parties, Layout layout,
                 const VideoSource* until);
  [[nodiscard]] bool may_go_on(const VideoParty& receiver, const VideoSink& sink,
                               std::span<VideoParty* const> parties) const;
  VideoJob::Plan name_views();

  const Routes& routes_;
  const VideoSettings& settings_;
  VideoJob::Plan plan_;
  std::uint32_t last_view_ = 0;
  std::pair<const VideoParty*, const VideoParty*> caller_and_interpreter_;
  // Kept between plans, so that a room that only forwards allocates nothing.
  std::vector<const VideoParty*> others_;
  std::vector<Need> needs_;
};

}  // namespace tercet::mixer

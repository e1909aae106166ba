// The call as one file to watch: the parties' pictures in a grid, the mixed sound, and the text as subtitles.
#pragma once

#include "control/export/matroska.hpp"
#include "control/export/picture_track.hpp"
#include "control/export/transcript_formats.hpp"

namespace tercet::exporting {

class Film {
 public:
  static constexpr Duration kStep = 20ms;

  /// Both arguments outlive it.
  Film(std::filesystem::path path, const Contents& contents, const Script& script);

  void push(const Streams::Found& video, Duration arrival) { tracks_[video.party].push(video, arrival); }
  /// Adds the next kStep.
  void add(std::span<const std::int16_t> sound);
  void finish();

 private:
  void add_picture();
  void add_cues(Duration until);

  std::filesystem::path path_;
  const Contents& contents_;
  const Script& script_;
  std::vector<Cue> cues_;
  std::size_t next_cue_ = 0;
  Duration now_{};
  Duration next_keyframe_{};
  std::map<std::uint64_t, PictureTrack> tracks_;
  codecs::VideoEncoder::Settings settings_;
  std::unique_ptr<codecs::VideoEncoder> video_encoder_;
  std::unique_ptr<codecs::AudioEncoder> audio_encoder_;
  mixer::Canvas canvas_;
  mixer::Captions captions_;
  std::unique_ptr<Matroska> file_;
};

}  // namespace tercet::exporting

// Sound files, through libsndfile. In memory, sound is mono at codecs::kFullRate.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "codecs/resampler.hpp"

struct sf_private_tag;

namespace tercet::phone {

using SoundFile = std::unique_ptr<sf_private_tag, int (*)(sf_private_tag*)>;

class WavReader {
 public:
  /// Takes any rate and number of channels. Throws std::runtime_error, naming the cause.
  WavReader(const std::string& path, bool loop);

  /// Fills the frame, with silence after the end.
  void read(std::span<std::int16_t> frame);
  [[nodiscard]] bool finished() const { return finished_ && ready_.empty(); }

 private:
  void read_second();

  SoundFile file_;
  int rate_ = 0;
  int channels_ = 0;
  bool loop_;
  bool finished_ = false;
  std::unique_ptr<codecs::Resampler> resampler_;
  std::vector<std::int16_t> ready_;
};

class WavWriter {
 public:
  /// Both throw std::runtime_error, naming the cause.
  explicit WavWriter(std::string path);
  void write(std::span<const std::int16_t> frame);

 private:
  std::string path_;
  SoundFile file_;
};

}  // namespace tercet::phone

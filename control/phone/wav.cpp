#include "control/phone/wav.hpp"

#include <sndfile.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>

#include "codecs/audio.hpp"

namespace tercet::phone {
namespace {
constexpr int kHighestRate = 384000;
constexpr int kMostChannels = 32;
}  // namespace

WavReader::WavReader(const std::string& path, bool loop) : file_(nullptr, sf_close), loop_(loop) {
  SF_INFO info{};
  file_.reset(sf_open(path.c_str(), SFM_READ, &info));
  if (!file_) throw std::runtime_error("cannot play " + path + " as sound: " + sf_strerror(nullptr));
  if (info.frames == 0 || info.samplerate > kHighestRate || info.channels > kMostChannels) {
    throw std::runtime_error("cannot play " + path +
                             " as sound: it is empty, over 384 kHz or over 32 channels");
  }
  rate_ = info.samplerate;
  channels_ = info.channels;
  if (rate_ != codecs::kFullRate) resampler_ = std::make_unique<codecs::Resampler>(rate_, codecs::kFullRate);
}

/// A whole second converts to a whole number of samples, whatever the rate.
void WavReader::read_second() {
  std::vector<float> interleaved(static_cast<std::size_t>(rate_) * static_cast<std::size_t>(channels_));
  sf_count_t got = 0;
  for (bool rewound = false; got < rate_;) {
    const sf_count_t more = sf_readf_float(file_.get(), interleaved.data() + got * channels_, rate_ - got);
    got += more;
    if (more == 0 && (!loop_ || rewound || sf_seek(file_.get(), 0, SEEK_SET) != 0)) break;
    rewound = more == 0;
  }
  finished_ = got < rate_;
  std::vector<std::int16_t> mono(static_cast<std::size_t>(rate_));
  const float* at = interleaved.data();
  for (std::int16_t& sample : mono) {
    const float mean = std::accumulate(at, at + channels_, 0.0F) / static_cast<float>(channels_);
    sample = static_cast<std::int16_t>(std::isnan(mean) ? 0 : std::clamp(mean * 32768, -32768.0F, 32767.0F));
    at += channels_;
  }
  ready_.resize(codecs::kFullRate);
  if (resampler_) {
    resampler_->convert(mono, ready_);
  } else {
    ready_ = mono;
  }
  ready_.resize(static_cast<std::size_t>(got * codecs::kFullRate / rate_));
  std::ranges::reverse(ready_);
}

void WavReader::read(std::span<std::int16_t> frame) {
  for (std::int16_t& sample : frame) {
    if (ready_.empty() && !finished_) read_second();
    sample = ready_.empty() ? std::int16_t{0} : ready_.back();
    if (!ready_.empty()) ready_.pop_back();
  }
}

WavWriter::WavWriter(std::string path) : path_(std::move(path)), file_(nullptr, sf_close) {
  SF_INFO info{.samplerate = codecs::kFullRate, .channels = 1, .format = SF_FORMAT_WAV | SF_FORMAT_PCM_16};
  file_.reset(sf_open(path_.c_str(), SFM_WRITE, &info));
  if (!file_) throw std::runtime_error("cannot write " + path_ + ": " + sf_strerror(nullptr));
  sf_command(file_.get(), SFC_SET_UPDATE_HEADER_AUTO, nullptr, SF_TRUE);  // Playable even if we are killed.
}

void WavWriter::write(std::span<const std::int16_t> frame) {
  if (sf_write_short(file_.get(), frame.data(), std::ssize(frame)) != std::ssize(frame)) {
    throw std::runtime_error("cannot write " + path_ + ": " + sf_strerror(file_.get()));
  }
}

}  // namespace tercet::phone

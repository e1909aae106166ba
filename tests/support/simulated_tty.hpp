// A TTY on a simulated audio leg. Like a real one, it cannot receive while it sends.
#pragma once

#include "codecs/g711.hpp"
#include "tests/support/signals.hpp"
#include "tests/support/simulation.hpp"

namespace tercet::test {

class SimulatedTty {
 public:
  SimulatedTty(Simulation& sim, mixer::Room& room, const std::string& name)
      : peer(sim.join(room, name, audio_format(codecs::AudioCodec::pcmu))),
        modulator_(sim.settings.tty.bit_ms, 150, 300),
        demodulator_(sim.settings.tty.bit_ms) {
    sim.after(7ms, [this] { tick(); });
  }

  void type(std::string_view text) {
    for (const char character : text) {
      for (const codecs::baudot::Code code : encoder_.encode(character)) modulator_.send(code);
    }
  }
  /// Runs until the carrier has dropped.
  void type_and_finish(std::string_view text) {
    type(text);
    while (modulator_.sounding()) peer.sim.run(20ms);
  }

  Peer& peer;
  std::string display;  ///< With erasures as they came.
  std::vector<Time> shown_at;
  Samples heard;
  Samples voice;  ///< Sent while there are no tones.
  double echo = 0;
  std::size_t echo_frames = 10;

 private:
  void tick() {
    constexpr std::size_t kFrame = 160;
    std::vector<codecs::tty::Demodulator::Frame> frames;
    std::array<std::int16_t, kFrame> pcm{};
    for (; heard.size() < peer.down.rtp.size() * kFrame; heard.insert(heard.end(), pcm.begin(), pcm.end())) {
      codecs::g711_decode(codecs::Law::mu, peer.down.rtp[heard.size() / kFrame].packet().payload, pcm);
      demodulator_.feed(modulator_.sounding() ? std::array<std::int16_t, kFrame>() : pcm, frames);
    }
    for (const auto& frame : frames) {
      encoder_.restart();
      if (const std::optional<char> character = decoder_.decode(frame.code)) {
        display += *character;
        shown_at.push_back(peer.sim.now - std::chrono::milliseconds(frame.age_ms));
      }
    }
    const bool speaks = !modulator_.sounding() && spoken_ + kFrame <= voice.size();
    modulator_.render(pcm, 8000);
    for (std::size_t i = 0; i < kFrame; ++i) {
      if (speaks) pcm[i] = voice[spoken_++];
      if (heard.size() >= echo_frames * kFrame)
        pcm[i] += echo * heard[heard.size() - echo_frames * kFrame + i];
    }
    std::array<std::uint8_t, kFrame> payload{};
    codecs::g711_encode(codecs::Law::mu, pcm, payload);
    timestamp_ += kFrame;
    peer.session.send({.timestamp = timestamp_, .payload = payload}, timestamp_, peer.sim.now);
    peer.sim.after(20ms, [this] { tick(); });
  }

  codecs::tty::Modulator modulator_;
  codecs::tty::Demodulator demodulator_;
  codecs::baudot::Encoder encoder_;
  codecs::baudot::Decoder decoder_;
  std::uint32_t timestamp_ = 0;
  std::size_t spoken_ = 0;
};

}  // namespace tercet::test

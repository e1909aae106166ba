// Puts one leg on its shard's tape: all that it sends, all text, and the sound that the bridge makes for it.
// It follows the leg from the start, so that recording can begin at any moment.
#pragma once

#include "mixer/engine/media_plane.hpp"
#include "mixer/engine/tape.hpp"
#include "mixer/routing/notice.hpp"
#include "rtp/session.hpp"

namespace tercet::mixer {

class LegTape {
 public:
  LegTape(Tape& tape, LegRef leg);
  LegTape(const LegTape&) = delete;
  LegTape& operator=(const LegTape&) = delete;

  void turn(bool on);
  [[nodiscard]] bool on() const { return on_; }

  void open(rtp::StreamKey stream, const Address& local);
  /// `session` stays valid until close().
  void configure(const rtp::StreamConfig& config, rtp::Session& session);
  void close(rtp::StreamKey stream);
  void route(const Routing& routing);
  void note(const Notice& notice);
  void note(const Remark& remark);

 private:
  struct Track final : rtp::Witness {
    void on_datagram(rtp::Channel channel, bool sent, Bytes plain, const Address& peer, Time time) override;

    Tape* tape = nullptr;
    TapeEntry head;
    bool format_written = false;
    rtp::Session* session = nullptr;
    Address local;
    std::vector<std::uint8_t> format;
  };

  void attach();
  void write_text(TapeEntry entry, const std::string& name, const std::string& text);

  Tape& tape_;
  LegRef leg_;
  bool on_ = false;
  bool plays_sound_ = false;
  bool gets_tones_ = false;
  bool withheld_ = false;
  LegId only_to_{};
  rtp::PerMedium<Track> tracks_;
};

}  // namespace tercet::mixer

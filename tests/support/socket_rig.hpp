// A shard's parts on real loopback sockets, ticked by hand. Its ticks run well ahead of the clock, so no
// packet is ever late and two runs give the same bytes.
#pragma once

#include "mixer/engine/leg_tape.hpp"
#include "mixer/engine/phases.hpp"
#include "mixer/engine/stream_sockets.hpp"
#include "rtp/secure/srtp.hpp"
#include "tests/support/simulation.hpp"

namespace tercet::test {

class SocketRig {
 public:
  struct Phone final : rtp::DatagramSink {
    void send(rtp::Packet packet);
    void on_datagram(const rtp::Datagram& datagram) override;

    rtp::UdpSocket socket;
    std::optional<rtp::SrtpSender> protection;
    std::uint16_t sequence = 0;
    codecs::AudioCodec codec = codecs::AudioCodec::pcmu;
    std::unique_ptr<codecs::AudioEncoder> encoder;
    std::vector<std::vector<std::uint8_t>> received;  ///< RTP alone, as it was on the wire.
  };

  SocketRig(rtp::IoMode io, bool encrypted) : batch(rtp::make_batch_io(io, 64)), encrypted_(encrypted) {}

  Phone& join(std::uint64_t room, const decltype(rtp::StreamConfig::format)& format);
  /// Each phone sends a frame. They take overlapping turns, and lose a packet now and then.
  void speak();
  void tick();
  void listen();

  rtp::Loop loop;
  std::unique_ptr<rtp::BatchIo> batch;
  mixer::Counters counters;
  std::list<Phone> phones;
  mixer::Tape tape{1 << 20};  ///< Every leg is recorded.

 private:
  struct Hosted {
    std::unique_ptr<mixer::Room> room;
    mixer::Phases::Place place;
    std::vector<rtp::BatchIo::Slot> slots;
  };

  bool encrypted_;
  Time now_ = Time(std::chrono::ceil<std::chrono::seconds>(Clock::now().time_since_epoch()) + 1h);
  std::size_t frame_ = 0;
  mixer::RoomSettings settings_;
  mixer::TickCounters ticks_;
  rtp::Bursts bursts_{true};
  mixer::Phases phases_{*batch, ticks_};
  std::list<mixer::LegTape> taped_;
  std::list<mixer::StreamSockets> sockets_;
  std::map<std::uint64_t, Hosted> rooms_;
};

}  // namespace tercet::test

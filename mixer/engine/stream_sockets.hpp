// The sockets behind one stream. Audio is read at the tick; everything else wakes the shard.
#pragma once

#include "rtp/io/batch.hpp"
#include "rtp/io/bursts.hpp"
#include "rtp/io/loop.hpp"
#include "rtp/io/port_pool.hpp"
#include "rtp/session.hpp"

namespace tercet::mixer {

class StreamSockets final : public rtp::Link {
 public:
  /// Packets a second, and at once, on a socket that wakes the shard. Past it the socket rests, and the
  /// kernel drops what does not fit its buffer. Audio is bounded by what one tick reads.
  static constexpr int kMaxVideoRate = 5000;
  static constexpr int kMaxRate = 1000;
  static constexpr int kMaxPeersFound = 16;

  /// `on_read` is called after datagrams that woke the shard have gone to the session. `on_flood` is called
  /// when a socket begins to rest, which lasts until resume(). `on_peer` is told of found_peer(), up to
  /// kMaxPeersFound times.
  StreamSockets(rtp::SocketPair sockets, rtp::Medium medium, rtp::BatchIo& batch, rtp::Bursts& bursts,
                std::function<void(Time)> on_read, std::function<void(StreamSockets&, Time)> on_flood = {},
                std::function<void(rtp::Strays::Mark)> on_peer = {});
  StreamSockets(const StreamSockets&) = delete;
  StreamSockets& operator=(const StreamSockets&) = delete;
  ~StreamSockets() override;

  /// Begins to read, unless it has already.
  void start(rtp::Loop& loop, rtp::Session& session);
  /// Audio must wake the shard too while its room has no ticks.
  void wake_for_rtp(rtp::Loop& loop, bool on);
  void resume(rtp::Loop& loop);
  /// Reads what has arrived, so that the last words before a hang-up are not left in the socket.
  void drain();

  /// Set for audio, once started.
  [[nodiscard]] std::optional<rtp::BatchIo::Slot> slot() const { return slot_; }

  void send(rtp::Channel channel, Bytes bytes, const Address& to) override;
  void pin(const Address& peer) override;
  [[nodiscard]] const rtp::Strays* strays() const override { return &strays_; }
  void found_peer(rtp::Strays::Mark peer) override;

 private:
  struct Port final : rtp::TickSink {
    Port(rtp::UdpSocket bound, rtp::Channel port_channel) : socket(std::move(bound)), channel(port_channel) {}
    void on_datagram(const rtp::Datagram& datagram) override {
      ++uncounted;
      session->receive(channel, datagram);
    }
    [[nodiscard]] bool satisfied() const override { return session->satisfied(); }

    rtp::UdpSocket socket;
    rtp::Channel channel;
    bool resting = false;
    unsigned uncounted = 0;
    rtp::Session* session = nullptr;
    rtp::Handle watch;
    Time paid_until;  ///< When what has been read would have been, at the highest rate.
  };

  void watch(rtp::Loop& loop, Port& port);
  void read(Port& port, int limit);

  rtp::BatchIo& batch_;
  rtp::Bursts& bursts_;
  std::optional<rtp::BatchIo::Slot> slot_;
  rtp::Medium medium_;
  Port rtp_;
  Port rtcp_;
  std::function<void(Time)> on_read_;
  std::function<void(StreamSockets&, Time)> on_flood_;
  std::function<void(rtp::Strays::Mark)> on_peer_;
  rtp::Strays strays_;
  int peers_found_ = 0;
};

}  // namespace tercet::mixer

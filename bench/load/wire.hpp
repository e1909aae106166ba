// The sockets of one of a phone's streams, with the plan's loss and jitter on them.
//
// RTP wakes nobody. It is read a few times a second, with the kernel's arrival times, which is cheap here and
// spares a bridge on the same machine the cost of waking us.
#pragma once

#include "bench/load/plan.hpp"
#include "bench/load/tally.hpp"
#include "rtp/io/batch.hpp"
#include "rtp/io/bursts.hpp"

namespace tercet::load {

class Wire;

/// What all the wires of a run share.
struct Wiring {
  struct Delayed {
    Wire* wire;
    std::vector<std::uint8_t> bytes;
  };

  Wiring(rtp::Loop& its_loop, const Plan& its_plan, Tally& its_tally);

  /// Sends what jitter has held back until `now`, and all that is waiting in the batch.
  void flush();

  rtp::Loop& loop;
  const Plan& plan;
  Tally& tally;
  Time now;  ///< Kept up to date by the run.
  rtp::PortPool ports;
  std::unique_ptr<rtp::BatchIo> batch;
  rtp::Bursts bursts{true};
  std::multimap<Time, Delayed> delayed;
  rtp::TrafficCounters traffic;
  bool out_of_ports = false;
  std::uint64_t overflows = 0;  ///< Packets that the kernel dropped because we did not read in time.
};

class Wire final : private rtp::Link, private rtp::TickSink {
 public:
  Wire(Wiring& wiring, rtp::SocketPair sockets, const rtp::Session::Setup& setup, std::uint64_t seed);
  Wire(const Wire&) = delete;
  Wire& operator=(const Wire&) = delete;
  ~Wire() override;

  /// The session must have its handler before the loop turns again.
  void configure(const rtp::StreamConfig& config, Time now);
  /// Reads what has arrived, and sends RTCP if it is due.
  void read();
  void transmit(Bytes bytes);

  rtp::Session& session() { return session_; }

 private:
  void send(rtp::Channel channel, Bytes bytes, const Address& to) override;
  void on_datagram(const rtp::Datagram& datagram) override;
  [[nodiscard]] bool satisfied() const override { return false; }
  void count(const rtp::Datagram& datagram);
  bool drops(std::minstd_rand& random) const {
    return wiring_.plan.loss > 0 && std::bernoulli_distribution(wiring_.plan.loss)(random);
  }

  Wiring& wiring_;
  MediumTally& tally_;
  bool is_video_;
  rtp::SocketPair sockets_;
  rtp::BatchIo::Slot slot_;
  std::minstd_rand outgoing_random_;  ///< Apart, so that a seed drops the same packets whatever the timing.
  std::minstd_rand incoming_random_;
  std::optional<std::uint32_t> ssrc_;
  std::uint16_t highest_ = 0;
  std::bitset<256> gaps_;  ///< By how far they are behind the highest.
  rtp::Channel reading_ = rtp::Channel::rtp;
  rtp::Session session_;
  rtp::Handle rtcp_watch_;
};

}  // namespace tercet::load

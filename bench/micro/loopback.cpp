#include "loopback.hpp"

#include <algorithm>

#include "tests/support/signals.hpp"

namespace tercet::bench {

Recording::Recording(codecs::AudioCodec codec) : codec_(codecs::info(codec)) {
  const auto encoder = codecs::make_encoder(codec, codec_.sample_rate);
  const std::size_t samples = mixer::frame_samples(codec_.sample_rate);
  for (std::uint32_t frame = 0; frame < kFrames; ++frame) {
    std::vector<std::uint8_t>& payload = payloads_.emplace_back(rtp::kMaxPayload);
    payload.resize(encoder->encode(test::tone(1000, 8000, codec_.sample_rate, samples), payload));
  }
}

rtp::Packet Recording::packet(std::uint32_t frame) const {
  return {.payload_type = codec_.payload_type,
          .sequence = static_cast<std::uint16_t>(frame),
          .timestamp = frame * static_cast<std::uint32_t>(codec_.clock_rate / 50),
          .payload = payloads_[frame % kFrames]};
}

OnCore::OnCore(int nth) {
  static const cpu_set_t allowed = [] {
    cpu_set_t cores;
    sched_getaffinity(0, sizeof cores, &cores);
    return cores;
  }();
  sched_getaffinity(0, sizeof before_, &before_);
  nth %= CPU_COUNT(&allowed);
  int core = 0;
  while (CPU_ISSET(core, &allowed) == 0 || nth-- > 0) ++core;
  cpu_set_t one{};
  CPU_SET(core, &one);
  sched_setaffinity(0, sizeof one, &one);
}

OnCore::~OnCore() { sched_setaffinity(0, sizeof before_, &before_); }

void send_packet(const rtp::UdpSocket& phone, const rtp::Packet& packet) {
  std::array<std::uint8_t, rtp::kMaxDatagram> buffer;
  phone.send({buffer.data(), rtp::write_packet(packet, buffer)}, phone.peer());
}

LoopbackEngine::LoopbackEngine(rtp::IoMode io) {
  rtp::raise_file_limit();
  const OnCore server(1);
  engine_ = std::make_unique<mixer::Engine>(mixer::EngineSettings{.io = io, .queue_size = 1 << 16}, [] {});
}

rtp::UdpSocket LoopbackEngine::join(std::uint64_t room, const Format& format) {
  std::error_code error;
  rtp::UdpSocket phone(Address::loopback(false), error);
  if (error) throw std::system_error(error, "cannot open a socket");
  const Address address = phone.local_address();
  const rtp::StreamConfig config{.path = {address, address, true, address}, .format = format};
  const mixer::LegRef leg{mixer::RoomId{room}, mixer::LegId{++last_leg_}};
  engine_->join(leg, {.name = "Party"});
  phone.connect(address.with_port(engine_->open(leg, config.medium(), address).value()));
  engine_->configure(leg, config);
  return phone;
}

double percentile(std::vector<double> values, double share) {
  std::ranges::sort(values);
  return values.at(static_cast<std::size_t>(share * static_cast<double>(values.size() - 1)));
}

}  // namespace tercet::bench

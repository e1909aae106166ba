#include "tests/support/socket_rig.hpp"

#include "tests/support/signals.hpp"

namespace tercet::test {
namespace {

rtp::UdpSocket bound() {
  std::error_code error;
  return {Address::loopback(false), error};
}

rtp::SrtpKey key(std::uint8_t fill) { return {rtp::Suite::cm_128_80, std::vector<std::uint8_t>(30, fill)}; }

}  // namespace

void SocketRig::Phone::send(rtp::Packet packet) {
  std::array<std::uint8_t, rtp::kMaxDatagram> buffer{};
  packet.sequence = sequence++;
  const std::size_t size = rtp::write_packet(packet, buffer);
  socket.send({buffer.data(), protection ? protection->protect(buffer.data(), size, false) : size},
              socket.peer());
}

void SocketRig::Phone::on_datagram(const rtp::Datagram& datagram) {
  if (!rtp::is_rtcp(datagram.bytes)) received.emplace_back(datagram.bytes.begin(), datagram.bytes.end());
}

SocketRig::Phone& SocketRig::join(std::uint64_t room, const decltype(rtp::StreamConfig::format)& format) {
  Hosted& hosted = rooms_[room];
  if (!hosted.room) {
    hosted.room = std::make_unique<mixer::Room>(
        settings_, 100 * room, counters, [](const mixer::Notice& /*notice*/) {},
        [](const mixer::VideoJob& /*job*/) { return true; });
  }
  Phone& phone = phones.emplace_back();
  phone.socket = bound();
  const Address address = phone.socket.local_address();
  rtp::StreamConfig config{.path = {address, address, true, address}, .format = format};
  if (encrypted_) {
    config.security = rtp::SrtpKeys{key(1), key(2)};
    phone.protection.emplace(key(2));
  }
  if (const auto* audio = std::get_if<rtp::AudioFormat>(&format))
    phone.encoder = codecs::make_encoder(phone.codec = audio->codec, codecs::info(audio->codec).sample_rate);

  rtp::SocketPair pair{.rtp = bound(), .rtcp = bound()};
  phone.socket.connect(pair.rtp.local_address());
  mixer::StreamSockets& sockets = sockets_.emplace_back(std::move(pair), config.medium(), *batch, bursts_,
                                                        [this, &hosted, medium = config.medium()](Time now) {
                                                          hosted.room->received(medium, now);
                                                          bursts_.flush();
                                                        });
  const mixer::LegId leg{phones.size()};
  hosted.room->join(leg, {}, now_);
  rtp::Session& session =
      hosted.room->configure(leg, sockets, config, now_ + 1h);  // So that it does not doze.
  taped_.emplace_back(tape, mixer::LegRef{mixer::RoomId{room}, leg}).configure(config, session);
  taped_.back().turn(true);
  sockets.start(loop, session);
  if (sockets.slot()) hosted.slots.push_back(*sockets.slot());
  phases_.set(hosted.place, *hosted.room, mixer::RoomId{room}, hosted.slots, now_);
  return phone;
}

void SocketRig::speak() {
  std::size_t index = 0;
  for (Phone& phone : phones) {
    const codecs::AudioCodecInfo& codec = codecs::info(phone.codec);
    const std::size_t samples = mixer::frame_samples(codec.sample_rate);
    ++index;
    const bool talks = (frame_ + 40 * index) % 160 < 50 - 30 * (index % 2);
    std::array<std::uint8_t, rtp::kMaxPayload> payload{};
    const std::size_t size =
        phone.encoder->encode(tone(200.0 + 30.0 * static_cast<double>(index), talks ? 5000 : 0,
                                   codec.sample_rate, samples, frame_ * samples),
                              payload);
    if ((frame_ + index) % 67 == 0) {
      ++phone.sequence;
      continue;
    }
    phone.send(
        {.payload_type = codec.payload_type,
         .timestamp = static_cast<std::uint32_t>(frame_ * static_cast<std::size_t>(codec.clock_rate) / 50),
         .payload = {payload.data(), size}});
  }
  ++frame_;
}

void SocketRig::tick() {
  for (now_ += mixer::kTick; phases_.deadline() <= now_;) phases_.tick(phases_.deadline());
}

void SocketRig::listen() {
  for (Phone& phone : phones) phone.socket.drain(phone, {}, 100);
}

}  // namespace tercet::test

// A running room, on simulated or real sockets, neither allocates nor locks. This is a program of its own,
// because it replaces operator new and has the linker divert our calls to the C library.
#include <gtest/gtest.h>

#include <cstdlib>
#include <mutex>

#include "tests/support/signals.hpp"
#include "tests/support/socket_rig.hpp"

namespace {
// Volatile, because the compiler takes it that allocating changes no other variable.
volatile int allocations = 0;
volatile int locks = 0;
}  // namespace

[[gnu::noinline]] void* operator new(std::size_t size) {
  allocations = allocations + 1;
  if (void* memory = std::malloc(size)) return memory;
  throw std::bad_alloc();
}
[[gnu::noinline]] void operator delete(void* memory) noexcept { std::free(memory); }
[[gnu::noinline]] void operator delete(void* memory, std::size_t /*size*/) noexcept { std::free(memory); }

int real_lock(pthread_mutex_t* mutex) asm("__real_pthread_mutex_lock");
int counted_lock(pthread_mutex_t* mutex) asm("__wrap_pthread_mutex_lock");
int counted_lock(pthread_mutex_t* mutex) {
  locks = locks + 1;
  return real_lock(mutex);
}

namespace tercet::mixer {
namespace {

struct Sink final : rtp::Link {
  void send(rtp::Channel /*channel*/, Bytes bytes, const Address& /*to*/) override {
    packets += rtp::is_rtcp(bytes) ? 0 : 1;
  }
  int packets = 0;
};

/// A room whose parties all send the same payload every tick.
class SteadyState : public testing::Test {
 protected:
  void join(std::uint64_t parties, const decltype(rtp::StreamConfig::format)& format) {
    for (std::uint64_t leg = 1; leg <= parties; ++leg) {
      room_.join(LegId{leg}, {.name = "Party"}, now_);
      sessions_.push_back(
          &room_.configure(LegId{leg}, sink, {.path = {peer_, peer_, true, peer_}, .format = format}, now_));
    }
  }

  /// Counts from half-way, when every buffer has been used once.
  void run(rtp::Medium medium, rtp::Packet packet, std::uint32_t step) {
    std::array<std::uint8_t, rtp::kMaxDatagram> buffer{};
    for (int tick = 0; tick < 2 * kTicks;
         ++tick, now_ += kTick, ++packet.sequence, packet.timestamp += step) {
      if (tick == kTicks) {
        allocations = 0;
        locks = 0;
        sink.packets = 0;
      }
      packet.ssrc = 0;
      for (rtp::Session* session : sessions_) {
        ++packet.ssrc;
        session->receive(rtp::Channel::rtp,
                         {{buffer.data(), rtp::write_packet(packet, buffer)}, peer_, now_});
        room_.received(medium, now_);
      }
      room_.tick(now_);
      if (room_.deadline() <= now_) room_.advance(now_);
    }
  }

  static constexpr int kTicks = 750;
  Sink sink;

 private:
  Time now_ = test::kStart;
  Address peer_ = test::address("127.0.0.1:20000");
  RoomSettings settings_;
  Counters counters_;
  Room room_{settings_, 1, counters_, [](const Notice& /*notice*/) {},
             [](const VideoJob& /*job*/) { return true; }};
  std::vector<rtp::Session*> sessions_;
};

TEST(Counting, SeesAnAllocationAndALock) {
  const std::pair<int, int> before(allocations, locks);
  static std::mutex mutex;
  const std::scoped_lock lock(mutex);
  static const std::string text(1000, 'x');
  EXPECT_EQ(+allocations, before.first + 1);
  EXPECT_EQ(+locks, before.second + 1);
}

class Mixing : public SteadyState, public testing::WithParamInterface<codecs::AudioCodec> {};

TEST_P(Mixing, NeitherAllocatesNorLocks) {
  const codecs::AudioCodecInfo& codec = codecs::info(GetParam());
  std::vector<std::uint8_t> payload(rtp::kMaxPayload);
  payload.resize(
      codecs::make_encoder(GetParam(), codec.sample_rate)
          ->encode(test::tone(1000, 8000, codec.sample_rate, frame_samples(codec.sample_rate)), payload));
  join(3, test::audio_format(GetParam()));
  run(rtp::Medium::audio, {.payload_type = codec.payload_type, .payload = payload},
      static_cast<std::uint32_t>(codec.clock_rate / 50));
  EXPECT_EQ(+allocations, 0);
  EXPECT_EQ(+locks, 0);
  EXPECT_EQ(sink.packets, 3 * kTicks);
}

INSTANTIATE_TEST_SUITE_P(Codecs, Mixing,
                         testing::Values(codecs::AudioCodec::pcmu, codecs::AudioCodec::g722,
                                         codecs::AudioCodec::opus));

TEST_F(SteadyState, ForwardingNeitherAllocatesNorLocks) {
  const std::vector<std::uint8_t> payload(1000, 0x41);
  join(2, rtp::VideoFormat{.pli = true, .nack = true});
  run(rtp::Medium::video, {.payload_type = 97, .marker = true, .payload = payload}, 1800);
  EXPECT_EQ(+allocations, 0);
  EXPECT_EQ(+locks, 0);
  EXPECT_EQ(sink.packets, 2 * kTicks);
}

class OnSockets : public testing::TestWithParam<std::tuple<rtp::IoMode, bool>> {
 protected:
  /// Counts only what the bridge's side does, in the second half.
  static void count(int step, int steps, const std::function<void()>& bridge) {
    const std::pair<int, int> before(allocations, locks);
    bridge();
    if (step < steps / 2) return;
    ASSERT_EQ(+allocations, before.first) << "at step " << step;
    ASSERT_EQ(+locks, before.second) << "at step " << step;
  }

  test::SocketRig rig{std::get<0>(GetParam()), std::get<1>(GetParam())};
};

TEST_P(OnSockets, ATickNeitherAllocatesNorLocksThroughTurnsLossAndSharing) {
  for (const codecs::AudioCodecInfo& codec : codecs::kAudioCodecs)
    rig.join(1, test::audio_format(codec.codec));
  for (int party = 0; party < 4; ++party) rig.join(2, test::audio_format(codecs::AudioCodec::opus));
  const std::function<void()> tick = [&] { rig.tick(); };
  for (int frame = 0; frame < 400 && !HasFailure(); ++frame) {
    rig.speak();
    count(frame, 400, tick);
    rig.listen();
  }
  for (const test::SocketRig::Phone& phone : rig.phones) EXPECT_EQ(phone.received.size(), 400U);
  EXPECT_GT(rig.counters.opus_decoded.get(), 400U);
  EXPECT_GT(rig.tape.end(), 100'000U);
}

TEST_P(OnSockets, ForwardingNeitherAllocatesNorLocks) {
  // The frames follow each other with no pause.
  const rtp::VideoFormat format{.pli = true, .nack = true, .max_bitrate = 2'000'000'000};
  test::SocketRig::Phone& camera = rig.join(1, format);
  const test::SocketRig::Phone& screen = rig.join(1, format);
  const std::function<void()> turn = [&] { rig.loop.run_once(); };
  for (int frame = 0; frame < 400 && !HasFailure(); ++frame) {
    const std::vector<std::uint8_t> fragment(static_cast<std::size_t>(100 + 2 * frame), 0x41);
    if (frame == 0)
      camera.send({.payload_type = 97, .payload = std::array<std::uint8_t, 4>{0x67, 0x42, 0, 30}});
    for (int part = 0; part < 3; ++part)
      camera.send({.payload_type = 97, .marker = part == 2, .timestamp = 3000U * frame, .payload = fragment});
    count(frame, 400, turn);
    rig.listen();
  }
  EXPECT_EQ(screen.received.size(), 1 + 3 * 400U);
}

INSTANTIATE_TEST_SUITE_P(PlainAndSecure, OnSockets,
                         testing::Combine(testing::Values(rtp::IoMode::automatic, rtp::IoMode::plain),
                                          testing::Bool()));

}  // namespace
}  // namespace tercet::mixer

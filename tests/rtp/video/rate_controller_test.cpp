// A sender that sends all that it may, over a link with a queue, in virtual time.
#include <gmock/gmock.h>

#include "rtp/video/receiver.hpp"
#include "rtp/video/sender.hpp"
#include "tests/support/bottleneck.hpp"
#include "tests/support/simulation.hpp"

namespace tercet::rtp {
namespace {

using testing::AllOf;
using testing::Ge;
using testing::Le;

enum class Feedback : std::uint8_t { nack, reports, rare_reports, transport_wide };

class NarrowLink : public testing::TestWithParam<Feedback> {
 protected:
  static constexpr int kAmple = 1'100'000;

  struct Near final : SessionHandler {
    explicit Near(Session& its_session) : session(its_session), sender(session, true) {}
    void on_packet(const Packet& /*packet*/, Time /*arrival*/) override {}
    void on_nack(std::uint16_t sequence) override { sender.on_nack(sequence, session.last_heard()); }
    void on_report(const ReportBlock& block) override { sender.on_report(block, session.last_heard()); }
    void on_arrivals(const Arrivals& arrivals) override {
      sender.on_arrivals(arrivals, session.last_heard());
    }
    Session& session;
    VideoSender sender;
  };

  NarrowLink() {
    peer.session.attach(near);
    near.sender.configure(format);
    peer.up.fate = [this](const Packet& packet) {
      const std::optional<Duration> wait = link.pass(packet.payload.size() + 40, sim.now);
      if (!wait || static_cast<double>(random() % 1000) < 1000 * loss) {
        lost.push_back(sim.now);
        return std::vector<Duration>();
      }
      sim.after(*wait + 20ms, [this, sequence = packet.sequence] { arrived.emplace(sequence, sim.now); });
      return std::vector{*wait + 20ms};
    };
    peer.down.deliver = [this](Channel channel, const Datagram& datagram) {
      if (GetParam() == Feedback::rare_reports && ++reports % 5 != 0) return;
      deliver_back(channel, {datagram.bytes.begin(), datagram.bytes.end()}, datagram.from);
    };
  }

  void deliver_back(Channel channel, std::vector<std::uint8_t> bytes, const Address& from) {
    sim.after(way_back, [=, this]() mutable { peer.session.receive(channel, {bytes, from, sim.now}); });
  }

  /// With one two-bit vector and its times.
  void send_arrivals() {
    while (!arrived.empty()) {
      const std::uint16_t first = next_reported.value_or(arrived.begin()->first);
      const int count = std::min(ahead(arrived.rbegin()->first, first) + 1, 7);
      std::vector<std::uint8_t> bytes(36);
      std::int64_t ticks = (sim.now - test::kStart) / 64ms * 256;
      write32(bytes.data(), 0x8FCD0008);
      write32(&bytes[12], static_cast<std::uint32_t>(first << 16 | count));
      write32(&bytes[16], static_cast<std::uint32_t>(ticks));
      std::uint32_t states = 0xC000;
      for (std::size_t i = 0, at = 22; std::cmp_less(i, count); ++i) {
        const auto entry = arrived.extract(static_cast<std::uint16_t>(first + i));
        if (!entry) continue;
        states |= 2U << (12 - 2 * i);
        const std::int64_t then = (entry.mapped() - test::kStart) / 250us;
        write16(&bytes[std::exchange(at, at + 2)],
                static_cast<std::uint32_t>(then - std::exchange(ticks, then)));
      }
      write16(&bytes[20], states);
      next_reported = first + count;
      deliver_back(Channel::rtcp, bytes, test::address("127.0.0.1:10001"));
    }
  }

  /// Returns the mean rate that it was allowed, in kbit/s.
  int play(Duration length) {
    double sum = 0;
    for (int frame = 0; frame < length * 30 / 1s; ++frame) {
      const int bitrate = std::min(near.sender.limit(), wanted);
      sum += bitrate / 1000.0;
      std::vector<std::uint8_t> bytes(bitrate / 240 * (75 + random() % 40) / 100 - kPacketOverhead, 0x41);
      std::ranges::copy(codecs::h264::kStartCode, bytes.begin());
      near.sender.send_frame(bytes, timestamp += 3000, bitrate, sim.now);
      for (int step = 0; step < 6; ++step) {
        sim.run(5555us);
        near.sender.advance(sim.now);
      }
      if (GetParam() == Feedback::transport_wide && frame % 3 == 0) send_arrivals();
    }
    return static_cast<int>(sum / static_cast<double>(length * 30 / 1s));
  }
  /// Rare reports tell everything later.
  [[nodiscard]] static Duration reaction() { return GetParam() == Feedback::rare_reports ? 15s : 4s; }

  test::Simulation sim;
  VideoFormat format{
      .nack = GetParam() == Feedback::nack,
      .numbering_id = static_cast<std::uint8_t>(GetParam() == Feedback::transport_wide ? 3 : 0)};
  test::Peer& peer = sim.join(sim.add_room(), "A", format);
  Near near{peer.session};
  test::Bottleneck link;
  int wanted = kAmple;
  double loss = 0;
  Duration way_back = 20ms;
  std::minstd_rand random{1};
  std::vector<Time> lost;
  std::map<std::uint16_t, Time> arrived;
  std::optional<std::uint16_t> next_reported;
  std::uint32_t timestamp = 0;
  int reports = 0;
};

TEST_P(NarrowLink, OneThatIsFastEnoughIsNeverLimited) {
  link.bitrate = 1'400'000;
  play(60s);
  EXPECT_EQ(near.sender.estimate(), std::nullopt);
}

TEST_P(NarrowLink, TheRateSettlesBelowItWithoutLossAndFollowsItDownAndUp) {
  for (const int kilobits : {980, 490, 245}) {
    link.bitrate = 1000 * kilobits;
    play(reaction() + (kilobits == 980 ? 4s : 0s));
    lost.clear();
    EXPECT_THAT(play(60s), AllOf(Ge(0.72 * kilobits), Le(1.02 * kilobits)));
    EXPECT_LE(lost.size(), GetParam() == Feedback::rare_reports ? 20U : 0U) << kilobits;
  }
  link.bitrate = 2'000'000;
  play(45s + 6 * reaction());
  EXPECT_EQ(play(5s), kAmple / 1000);
}

TEST_P(NarrowLink, OneThatDropsWithoutQueueingIsFoundToo) {
  link = {.bitrate = 500'000, .longest_queue = 35ms};
  play(2 * reaction());
  lost.clear();
  EXPECT_THAT(play(60s), AllOf(Ge(350), Le(540)));
  EXPECT_LT(lost.size(), 120U);
}

TEST_P(NarrowLink, LossThatIsItsOwnCostsLittleRate) {
  for (const double share : {0.02, 0.08}) {
    loss = share;
    play(30s);
    EXPECT_GT(play(60s), 950) << share;
  }
}

TEST_P(NarrowLink, AQueueOnTheWayBackCostsLittleRate) {
  play(10s);
  way_back = 400ms;
  play(5 * reaction());
  EXPECT_GT(play(20s), 950);
}

TEST_P(NarrowLink, AnOutageIsSoonForgotten) {
  play(10s);
  loss = 1;
  play(3s);
  loss = 0;
  play(5 * reaction());
  EXPECT_GT(play(10s), 800);
}

TEST_P(NarrowLink, ADelayWhileNextToNothingIsSentSaysNothingAboutTheRate) {
  wanted = 30'000;
  play(5s);
  link = {.longest_queue = 10s};
  for (int second = 0; second < 12; ++second) {
    link.busy_until = sim.now + 900ms;
    play(1s);
  }
  EXPECT_EQ(near.sender.estimate(), std::nullopt);
}

TEST_P(NarrowLink, ARembWearsOffAndADebtFromALowLimitGoesWithIt) {
  near.sender.on_limit(BitrateLimit::remb, 70'000);
  play(20s);
  EXPECT_EQ(near.sender.estimate(), std::nullopt);
  rtp::VideoFormat tiny = format;
  tiny.max_bitrate = 1000;
  near.sender.configure(tiny);
  near.sender.send_packet(std::vector<std::uint8_t>(1200, 1), 0, true, sim.now);
  near.sender.configure(format);
  play(100ms);
  EXPECT_EQ(near.sender.backlog(), 0s);
}

INSTANTIATE_TEST_SUITE_P(By, NarrowLink,
                         testing::Values(Feedback::nack, Feedback::reports, Feedback::rare_reports,
                                         Feedback::transport_wide));

}  // namespace
}  // namespace tercet::rtp

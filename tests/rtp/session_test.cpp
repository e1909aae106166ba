#include <gtest/gtest.h>

#include "tests/support/simulation.hpp"

namespace tercet::rtp {
namespace {

struct Contents : RtcpHandler {
  explicit Contents(const test::Sent& sent) { read_rtcp(sent.bytes, *this); }
  void on_sender_info(std::uint32_t /*ssrc*/, const SenderInfo& got) override { info = got; }
  void on_report(const ReportBlock& got) override { block = got; }
  void on_description(const SourceDescription& source) override { cname = source.cname; }
  void on_bye(std::uint32_t /*ssrc*/) override { bye = true; }

  std::optional<SenderInfo> info;
  std::optional<ReportBlock> block;
  std::string cname;
  bool bye = false;
};

TEST(Session, ReportsGiveLossJitterAndAClockThatMatchesTheStream) {
  test::Simulation sim;
  test::Peer& peer = sim.join(sim.add_room(), "A", test::audio_format(codecs::AudioCodec::pcmu));
  peer.up.fate = [](const Packet& packet) {
    return packet.sequence % 4 == 0 ? std::vector<Duration>()
                                    : std::vector<Duration>{packet.sequence % 2 * 8ms};
  };
  const std::vector<std::uint8_t> silence(160, 0xFF);
  for (std::uint32_t i = 1; i <= 1000; ++i) {
    peer.session.send({.timestamp = 160 * i, .payload = silence}, 160 * i, sim.now);
    sim.run(20ms);
  }
  const test::Sent& report = peer.down.rtcp.back();
  const Contents last(report);
  EXPECT_EQ(report.to, peer.config.path.rtcp);
  EXPECT_EQ(last.cname, "tercet");
  EXPECT_EQ(last.block->ssrc, peer.session.ssrc());
  EXPECT_NEAR(last.block->fraction_lost, 64, 3);
  EXPECT_NEAR(last.block->jitter, 64 * 2 / 3.0, 6);
  EXPECT_NE(last.block->last_report, 0U);
  const test::Sent& newest = peer.down.rtp.at(last.info->packets - 1);
  EXPECT_LE(report.at - newest.at, 20ms);
  EXPECT_NEAR(last.info->timestamp - newest.packet().timestamp, 160 + to_ticks(report.at - newest.at, 8000),
              1);
  EXPECT_FALSE(last.bye);

  peer.leave();
  EXPECT_TRUE(Contents(peer.down.rtcp.back()).bye);
}

TEST(Session, WithRtcpMuxReportsUseTheRtpPort) {
  test::Simulation sim;
  test::Peer& peer = sim.join(sim.add_room(), "A", test::text_format(true));
  peer.config.path.rtcp_mux = true;
  peer.configure(peer.config);
  sim.run(60s);
  EXPECT_EQ(peer.down.rtcp.back().to, peer.config.path.rtp);
  EXPECT_EQ(peer.down.rtp.size(), 3U) << "the opening BOM and its copies; reports are the keep-alive";
}

}  // namespace
}  // namespace tercet::rtp

#include <gmock/gmock.h>

#include "rtp/packet.hpp"
#include "rtp/rtcp.hpp"
#include "rtp/text/red.hpp"
#include "rtp/video/payload.hpp"

namespace tercet::rtp {
namespace {

using Octets = std::vector<std::uint8_t>;

TEST(Packet, ExtensionAndPaddingAreNotPayload) {
  const Octets bytes{0xB1, 0xE2, 0,    7,    0, 0, 0, 9, 0, 0, 0,   1,   0, 0,
                     0,    2,    0xBE, 0xDE, 0, 1, 1, 2, 3, 4, 'h', 'i', 0, 2};
  const Packet packet = parse_packet(bytes).value();
  EXPECT_EQ(as_text(packet.payload), "hi");
  EXPECT_EQ(packet.csrc, 2U);
  EXPECT_TRUE(packet.marker);
  EXPECT_EQ(packet.payload_type, 98);
  for (std::size_t size = 0; size < 24; ++size) EXPECT_FALSE(parse_packet(Bytes(bytes).first(size))) << size;
}

TEST(Red, MatchesBytesWorkedOutByHand) {
  const std::vector<TextBlock> blocks{{620, "Fi"}, {330, "re"}, {0, ""}};
  const std::string bytes =
      "\xE2\x09\xB0\x02\xE2\x05\x28\x02\x62"
      "Fire";
  EXPECT_EQ(write_red(blocks, 98), bytes);
  EXPECT_EQ(parse_red(as_bytes(bytes), 98), blocks);
  EXPECT_FALSE(parse_red(as_bytes(bytes), 99));
  for (std::size_t size = 0; size < bytes.size(); ++size)
    EXPECT_FALSE(parse_red(as_bytes(bytes).first(size), 98));
}

struct Names : RtcpHandler {
  void on_description(const SourceDescription& source) override { names.emplace_back(source.name); }
  std::vector<std::string> names;
};

TEST(Rtcp, DescriptionsFillSeveralPacketsAndStopAtTheSizeLimit) {
  RtcpWriter writer(1);
  writer.report(std::nullopt, std::nullopt);
  std::vector<std::string> written;
  while (writer.describe({7, "c", "n" + std::to_string(written.size())}))
    written.push_back("n" + std::to_string(written.size()));
  writer.fir(2, 0);
  EXPECT_GT(written.size(), 31U);
  EXPECT_LE(writer.bytes().size(), kMaxPayload);
  Names read;
  read_rtcp(writer.bytes(), read);
  EXPECT_EQ(read.names, written);
}

TEST(HeaderExtension, IsFoundInBothFormsAndNeverPastItsEnd) {
  const auto found = [](const Octets& extension) {
    Octets datagram(12, 0x90);
    datagram.insert(datagram.end(), extension.begin(), extension.end());
    const Bytes element = find_extension(datagram, 4);
    return Octets(element.begin(), element.end());
  };
  EXPECT_EQ(found({0xBE, 0xDE, 0, 2, 0x11, 0x40, 0x40, 0, 0x40, 3, 0, 0}), Octets{3});
  EXPECT_EQ(found({0x10, 0, 0, 2, 1, 0, 0, 4, 1, 2, 0, 0}), Octets{2});
  EXPECT_EQ(found({0xBE, 0xDE, 0, 1, 0, 0, 0x43, 1, 2, 3, 4}), Octets{});
}

TEST(TransportFeedback, GivesTheLastArrivalAndTheLossesBeforeIt) {
  struct : RtcpHandler {
    void on_arrivals(const Arrivals& arrivals) override { got = arrivals; }
    Arrivals got;
  } reader;
  // From 65534: a run of two that came, then a one-bit vector of lost, lost, came and lost.
  read_rtcp(Octets{0x8F, 205, 0, 6, 0, 0, 0,    1, 0,    0, 0, 2, 0xFF, 0xFE,
                   0,    6,   0, 0, 2, 0, 0x20, 2, 0x88, 0, 4, 8, 12,   0},
            reader);
  EXPECT_EQ(reader.got.last, 2);
  EXPECT_EQ(reader.got.lost, 2);
  EXPECT_EQ(reader.got.last_at, 134ms);
}

TEST(H264Payload, FragmentsRejoinUnlessOneIsMissing) {
  Octets unit(3000, 0x99);
  std::ranges::copy(Octets{0, 0, 0, 1, 0x65}, unit.begin());
  std::vector<Octets> payloads;
  packetize(codecs::VideoCodec::h264, unit,
            [&](Bytes payload, bool /*last*/) { payloads.emplace_back(payload.begin(), payload.end()); });
  ASSERT_EQ(payloads.size(), 3U);
  EXPECT_TRUE(starts_keyframe(codecs::VideoCodec::h264, payloads[0]));
  EXPECT_FALSE(starts_keyframe(codecs::VideoCodec::h264, payloads[1]));

  FrameBuilder builder;
  for (const std::size_t sequence : {0, 1, 2, 3, 5})
    builder.add(codecs::VideoCodec::h264, payloads[sequence % 3], sequence == 5);
  EXPECT_EQ(builder.take().bytes, unit);
}

TEST(H264Payload, AKeyframeIsFoundInsideAnAggregate) {
  EXPECT_TRUE(starts_keyframe(codecs::VideoCodec::h264, Octets{24, 0, 2, 9, 0x10, 0, 2, 0x67, 0x42}));
  EXPECT_FALSE(starts_keyframe(codecs::VideoCodec::h264, Octets{24, 0, 2, 9, 0x10, 0, 9, 0x67, 0x42}));
}

}  // namespace
}  // namespace tercet::rtp

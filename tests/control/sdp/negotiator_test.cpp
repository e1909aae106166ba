#include <gmock/gmock.h>

#include "tests/support/sip_bench.hpp"

namespace tercet::sdp {
namespace {

using rtp::Medium;
using test::with_sdp;
using testing::HasSubstr;
using testing::Not;

constexpr std::string_view kText =
    "m=text 6004 RTP/AVP 100 98\na=rtpmap:100 red/1000\na=fmtp:100 98/98/98\na=rtpmap:98 t140/1000\n";

class Negotiation : public testing::Test, protected test::SipBench {
 protected:
  std::string answer_to(std::string_view offer) { return alice.connect(*this, with_sdp(offer)).body; }
  std::string warning_for(std::string_view offer) {
    feed(alice.request("INVITE", with_sdp(offer)));
    return std::string(take_one("488").headers.get("Warning").substr(0, 3));
  }
  const std::optional<rtp::StreamConfig>& config(Medium medium) {
    return media.legs.begin()->second.configs[medium];
  }
  template <class Format>
  Format format(Medium medium) {
    return std::get<Format>(config(medium).value().format);
  }

  test::Script alice;
};

TEST_F(Negotiation, UnsupportedLinesGetPortZeroInPlace) {
  const std::string answer = answer_to(
      "m=application 5000 UDP/BFCP *\nm=audio 6000 RTP/AVP 18 8 96\na=rtpmap:96 "
      "TELEPHONE-EVENT/8000\nm=audio 6002 RTP/AVP 0\n");
  EXPECT_THAT(answer, testing::ContainsRegex("m=application 0 UDP/BFCP \\*\r\nm=audio [0-9]+ RTP/AVP 8 "
                                             "96\r\na=rtpmap:8 PCMA/8000\r\n.*m=audio 0 RTP/AVP 0\r\n$"));
  EXPECT_EQ(format<rtp::AudioFormat>(Medium::audio).dtmf_type, 96);
}

TEST_F(Negotiation, NoCommonMediumSaysWhichKindOfMismatch) {
  EXPECT_EQ(warning_for("m=message 7000 TCP/MSRP *\n"), "304");
  EXPECT_EQ(warning_for("m=audio 0 RTP/AVP 0\n"), "304");
  EXPECT_EQ(warning_for("m=audio 6000 RTP/AVP 18\n"), "305");
  EXPECT_EQ(warning_for("m=video 6000 RTP/AVP 97\na=rtpmap:97 H264/90000\na=fmtp:97 packetization-mode=2\n"),
            "305");
  EXPECT_TRUE(media.legs.empty());
}

TEST_F(Negotiation, H264ParametersComeBackUnchanged) {
  const std::string fmtp = "a=fmtp:98 profile-level-id=42B00B; packetization-mode=1;max-br=384\r\n";
  const std::string answer =
      answer_to("m=video 6000 RTP/AVPF 96 98\na=rtpmap:96 VP8/90000\na=rtpmap:98 h264/90000\n" + fmtp +
                "a=rtcp-fb:* ccm fir\n");
  EXPECT_THAT(answer,
              HasSubstr("RTP/AVPF 98\r\na=rtpmap:98 H264/90000\r\n" + fmtp + "a=rtcp-fb:98 ccm fir\r\n"));
}

TEST_F(Negotiation, OnlyProfilesAndLevelsThatWeCanShowAreAnswered) {
  const std::string answer = answer_to(
      "m=video 6000 RTP/AVP 96 98\na=rtpmap:96 H264/90000\na=fmtp:96 profile-level-id=f4001f\n"
      "a=rtpmap:98 H264/90000\na=fmtp:98 profile-level-id=640034;max-fs=36864;max-br=900\n");
  EXPECT_THAT(
      answer,
      HasSubstr("RTP/AVP 98\r\na=rtpmap:98 H264/90000\r\na=fmtp:98 profile-level-id=64002a;max-br=900\r\n"));
}

TEST_F(Negotiation, AHandsetsVideoOfferGetsRtxTmmbrFeedbackAndItsSizes) {
  const std::string numbering = "http://www.ietf.org/id/draft-holmer-rmcat-transport-wide-cc-extensions-01";
  const std::string answer = answer_to(
      "m=video 6000 RTP/AVPF 96 97 98 99\na=rtpmap:96 VP8/90000\na=rtpmap:97 rtx/90000\na=fmtp:97 apt=96\n"
      "a=rtpmap:98 H264/90000\na=rtpmap:99 rtx/90000\na=fmtp:99 apt=98;rtx-time=3000\na=rtcp-fb:* nack\n"
      "a=rtcp-fb:* ccm tmmbr smaxpr=120\na=rtcp-fb:98 transport-cc\na=extmap:7 urn:3gpp:video-orientation\n"
      "a=imageattr:98 send [x=640,y=480] recv [x=[128:16:352],y=[96:288],par=[1.2-1.3]] "
      "[x=[240,480],y=320,q=0.6] [x=0]\n"
      "a=extmap:5 " +
      numbering + "\n");
  for (const std::string& line : std::vector<std::string>{
           "RTP/AVPF 98 99", "a=fmtp:99 apt=98", "a=rtcp-fb:98 ccm tmmbr smaxpr=120",
           "a=rtcp-fb:98 transport-cc", "a=extmap:5/sendonly " + numbering,
           "a=imageattr:98 send [x=[128:16:352],y=[96:288]] [x=240,y=320] [x=480,y=320] recv *"})
    EXPECT_THAT(answer, HasSubstr(line + "\r\n"));
  EXPECT_THAT(answer, Not(HasSubstr("orientation")));
  const auto video = format<rtp::VideoFormat>(Medium::video);
  EXPECT_TRUE(video.tmmbr && video.rtx_send_type == 99 && video.rtx_receive_type == 99);
  EXPECT_EQ(video.numbering_id * 10 + video.orientation_id, 57);
  EXPECT_EQ(video.sizes.at(0), (rtp::SizeRange{{128, 96}, {352, 288}, {16, 1}}));
}

TEST_F(Negotiation, TextTakesThePeersCpsAndTheLowerRedundancy) {
  const std::string answer = answer_to(
      "m=text 6000 RTP/AVP 98 99\na=rtpmap:98 T140/1000\na=fmtp:98 cps=20\na=rtpmap:99 RED/1000\na=fmtp:99 "
      "98/98\n");
  EXPECT_THAT(answer, HasSubstr("RTP/AVP 99 98\r\n"));
  EXPECT_THAT(answer, HasSubstr("a=fmtp:98 cps=90"));
  EXPECT_THAT(answer, Not(HasSubstr("rtt-mixer")));
  EXPECT_EQ(format<rtp::TextFormat>(Medium::text).generations, 1);
  EXPECT_EQ(format<rtp::TextFormat>(Medium::text).cps, 20);
}

TEST_F(Negotiation, MultipartyTextComesAndGoesWithEachOffer) {
  EXPECT_THAT(answer_to(std::string(kText) + "a=rtt-mixer\n"), HasSubstr("a=rtt-mixer\r\n"));
  EXPECT_TRUE(format<rtp::TextFormat>(Medium::text).multiparty);
  EXPECT_EQ(format<rtp::TextFormat>(Medium::text).cps, 30);
  EXPECT_THAT(answer_to(kText), Not(HasSubstr("rtt-mixer")));
  EXPECT_FALSE(format<rtp::TextFormat>(Medium::text).multiparty);
}

TEST_F(Negotiation, ALegCanBeForcedToTheSingleStream) {
  alice.uri += ";rtt-mixer=no";
  EXPECT_THAT(answer_to(std::string(kText) + "a=rtt-mixer\n"), Not(HasSubstr("rtt-mixer")));
}

TEST_F(Negotiation, EachDirectionKeepsItsOwnPayloadNumbers) {
  feed(alice.request("INVITE"));
  const sip::Message offer = take_one("200");
  EXPECT_THAT(offer.body,
              testing::ContainsRegex(
                  "m=audio [0-9]+ RTP/AVP 111 9 0 8 .*m=video.*m=text [0-9]+ RTP/AVP 100 98.*a=rtt-mixer"));
  alice.follow(offer);
  feed(alice.request("ACK",
                     with_sdp("m=audio 6000 RTP/AVP 96\na=rtpmap:96 OPUS/48000/2\na=ptime:40\nm=video 6002 "
                              "RTP/AVP 120\na=rtpmap:120 H264/90000\n"
                              "a=fmtp:120 packetization-mode=1\nm=text 6004 RTP/AVP 105 106\na=rtpmap:105 "
                              "red/1000\na=fmtp:105 106/106/106\na=rtpmap:106 t140/1000\n")));
  EXPECT_EQ(format<rtp::AudioFormat>(Medium::audio).type, 96);
  EXPECT_EQ(format<rtp::AudioFormat>(Medium::audio).incoming.at(0).type, 111);
  EXPECT_EQ(format<rtp::AudioFormat>(Medium::audio).packet_ms, 40);
  EXPECT_EQ(format<rtp::VideoFormat>(Medium::video).send_type, 120);
  EXPECT_EQ(format<rtp::VideoFormat>(Medium::video).receive_type, 97);
  EXPECT_EQ(format<rtp::TextFormat>(Medium::text).send, (rtp::TextFormat::Types{106, 105}));
  EXPECT_EQ(format<rtp::TextFormat>(Medium::text).receive, (rtp::TextFormat::Types{98, 100}));
}

TEST_F(Negotiation, HoldInEveryStyleStopsOurSending) {
  answer_to("m=audio 6000 RTP/AVP 0\n");
  for (const auto& [offer, direction] : {std::pair("a=sendonly\nm=audio 6000 RTP/AVP 0\n", "a=recvonly"),
                                         {"m=audio 6000 RTP/AVP 0\na=inactive\n", "a=inactive"},
                                         {"m=audio 6000 RTP/AVP 0\nc=IN IP4 0.0.0.0\n", "a=sendrecv"}}) {
    EXPECT_THAT(answer_to(offer), HasSubstr(direction));
    EXPECT_FALSE(config(Medium::audio)->send);
  }
  answer_to("m=audio 6000 RTP/AVP 0\n");
  EXPECT_TRUE(config(Medium::audio)->send);
}

TEST_F(Negotiation, TheVersionMovesOnlyWithTheDescriptionAndARefusalChangesNothing) {
  const std::string first = answer_to("m=audio 6000 RTP/AVP 0\n");
  EXPECT_EQ(warning_for("m=audio 7000 RTP/AVP 18\n"), "305");
  EXPECT_EQ(config(Medium::audio)->path.rtp.port(), 6000);
  EXPECT_EQ(answer_to("m=audio 7000 RTP/AVP 0\na=rtcp:7777 IN IP4 127.0.0.2\n"), first);
  EXPECT_EQ(config(Medium::audio)->path.rtcp.to_string(), "127.0.0.2:7777");
  EXPECT_THAT(answer_to("m=audio 0 RTP/AVP 0\n" + std::string(kText)), HasSubstr(" 2 IN IP4 "));
  EXPECT_FALSE(config(Medium::audio));
  EXPECT_TRUE(config(Medium::text));
}

TEST_F(Negotiation, ALaterOfferOfOursKeepsLinesAndNumbers) {
  answer_to("m=image 5000 udptl t38\nm=audio 6000 RTP/AVP 101\na=rtpmap:101 opus/48000/2\n");
  feed(alice.request("INVITE"));
  const std::string offer = take_one("200").body;
  EXPECT_THAT(offer, testing::ContainsRegex("m=image 0 udptl t38\r\nm=audio [0-9]+ RTP/AVP 101 9 0 8 110 "
                                            "127\r\na=rtpmap:101 opus.*m=video.*m=text"));
}

TEST_F(Negotiation, TooManyLinesAreRefusedWithTheLimit) {
  std::string lines;
  for (std::size_t i = 0; i <= kMaxMediaLines; ++i) lines += "m=audio 6000 RTP/AVP 0\n";
  feed(alice.request("INVITE", with_sdp(lines)));
  EXPECT_THAT(take_one("400").reason, HasSubstr("more than 32 m-lines"));
}

}  // namespace
}  // namespace tercet::sdp

// What one offer or answer means for those that follow.
#include <gmock/gmock.h>

#include "control/sdp/description.hpp"
#include "tests/support/sip_bench.hpp"

namespace tercet::sdp {
namespace {

using testing::ContainsRegex;
using testing::HasSubstr;
using testing::Not;

class SessionHistory : public testing::Test, protected test::SipBench {
 protected:
  std::string offer(std::string_view sections) { return alice.connect(*this, test::with_sdp(sections)).body; }
  std::string our_offer() {
    feed(alice.request("INVITE"));
    return take_one("200").body;
  }
  static std::string crypto(int tag, std::string_view rest, bool gcm = false) {
    return "a=crypto:" + std::to_string(tag) + (gcm ? " AEAD_AES_128_GCM" : " AES_CM_128_HMAC_SHA1_80") +
           " inline:" + std::string(gcm ? 38 : 40, 'A') + " " + std::string(rest) + "\n";
  }

  test::Script alice;
  const std::string secure = "m=audio 6000 RTP/SAVP 0\n";
};

TEST_F(SessionHistory, OurOfferGivesNoNumberOfThePeersANewMeaning) {
  offer(
      "m=audio 6000 RTP/AVP 0 111 110 127\na=rtpmap:111 AMR/8000\na=rtpmap:110 speex/8000\na=rtpmap:127 "
      "iLBC/8000\n"
      "m=video 6002 RTP/AVP 96 97\na=rtpmap:96 VP8/90000\na=rtpmap:97 VP9/90000\n"
      "m=text 6004 RTP/AVP 99 100\na=rtpmap:99 t140/1000\na=rtpmap:100 other/1000\n");
  offer(
      "m=audio 6000 RTP/AVP 0 101\na=rtpmap:101 G726-32/8000\nm=video 0 RTP/AVP 96\n"
      "m=text 6004 RTP/AVP 99\na=rtpmap:99 t140/1000\n");
  const std::string ours = our_offer();
  EXPECT_THAT(ours, ContainsRegex("m=audio [0-9]+ RTP/AVP 0 126 9 8 125 124\r"));
  EXPECT_THAT(ours, ContainsRegex("m=video [0-9]+ RTP/AVP 127 126[ \r]"));
  EXPECT_THAT(ours, ContainsRegex("m=text [0-9]+ RTP/AVP 127 99\r.*a=fmtp:127 99/99/99"));
}

TEST_F(SessionHistory, ACodecKeepsTheNumberThatThePeerGaveIt) {
  offer("m=audio 6000 RTP/AVP 0 96\na=rtpmap:96 OPUS/48000/2\n");
  EXPECT_THAT(our_offer(), HasSubstr("a=rtpmap:96 opus/48000/2"));
}

TEST_F(SessionHistory, AnotherH264ProfileIsAnotherMeaning) {
  offer(
      "m=video 6000 RTP/AVP 96 98\na=rtpmap:96 H264/90000\na=fmtp:96 profile-level-id=64001f\n"
      "a=rtpmap:98 H264/90000\na=fmtp:98 profile-level-id=42e01f;packetization-mode=1\n");
  EXPECT_THAT(our_offer(), ContainsRegex("m=video [0-9]+ RTP/AVP 98 127[ \r]"));
}

TEST_F(SessionHistory, ACallWithoutMediaLinesIsRefreshedAndGetsMediaLater) {
  EXPECT_THAT(alice.connect(*this, "Session-Expires: 90\n" + test::with_sdp("")).body, Not(HasSubstr("m=")));
  run(45s);
  reply(take_one("INVITE"), 200, test::with_sdp(""));
  EXPECT_TRUE(take("BYE").empty());
  EXPECT_THAT(offer("m=audio 6000 RTP/AVP 0\n"),
              ContainsRegex("c=IN IP4 127.0.0.1\r\nt=0 0\r\nm=audio [1-9]"));
  EXPECT_TRUE(media.legs.begin()->second.configs[rtp::Medium::audio]);
}

TEST_F(SessionHistory, TheCryptoLineThatGivesUpLeastIsTaken) {
  alice.uri = "urn:service:sos";
  EXPECT_THAT(offer(secure + crypto(1, "KDR=4", true) + crypto(2, "UNENCRYPTED_SRTP") +
                    crypto(3, "UNENCRYPTED_SRTCP", true) + crypto(4, "FEC_KEY=inline:a;inline:b KDR=24")),
              ContainsRegex("a=crypto:4 [^ ]+ [^ ]+\r\na=sendrecv"));
}

TEST_F(SessionHistory, ANegotiatedParameterStaysInOurOffers) {
  offer(secure + crypto(1, "UNENCRYPTED_SRTCP WSH=64", true));
  EXPECT_THAT(our_offer(), HasSubstr(" UNENCRYPTED_SRTCP\r\n"));
}

TEST_F(SessionHistory, OnlyAnEmergencyCallMayHaveAWeakOrDoubtfulLine) {
  for (const char* parameter : {"UNAUTHENTICATED_SRTP", "KDR=25", "NEW"}) {
    feed(alice.request("INVITE", test::with_sdp(secure + crypto(1, parameter))));
    take_one("488");
  }
}

TEST(RequiredEncryption, IsNotWaivedByACryptoLine) {
  test::SipBench bench({.require_encryption = true});
  bench.feed(test::Script{.uri = "urn:service:sos"}.request(
      "INVITE", test::with_sdp("m=audio 6000 RTP/SAVP 0\na=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:" +
                               std::string(40, 'A') + " UNENCRYPTED_SRTP\n")));
  EXPECT_EQ(bench.take("488").size(), 1U);
}

}  // namespace
}  // namespace tercet::sdp

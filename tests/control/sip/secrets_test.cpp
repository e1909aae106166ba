#include "control/sip/secrets.hpp"

#include <gmock/gmock.h>

#include "control/sip/message.hpp"

namespace tercet::sip {
namespace {

TEST(WithoutSecrets, BlanksEachKindAndNothingElse) {
  sip::Message message{.method = "INVITE", .uri = "sip:ann:SECRET@host:5060"};
  message.headers.add("proxy-authorization", "Digest SECRET");
  message.headers.add("Refer-To", "<sip:bob@host:5060?Proxy-Authorization=SECRET&Subject=fire>");
  message.headers.add("Geolocation", "<https://ann:SECRET@lis.example:443/a>");
  message.set_body(
      "application/sdp",
      "v=0\nk=clear:SECRET\r\na=ice-pwd:SECRET\r\na=key-mgmt:mikey SECRET\r\n"
      "a=CRYPTO:1 AES_CM_128_HMAC_SHA1_80 INLINE:SECRET|2^20;inline:SECRET\r\na=fingerprint:sha-256 AB");
  const std::string text = without_secrets(message.to_string());
  EXPECT_THAT(text, testing::Not(testing::HasSubstr("SECRET")));
  EXPECT_EQ(text.size(), message.to_string().size());
  for (const char* kept :
       {"@host:5060 SIP", "sip:bob@host:5060", "&Subject=fire>", "SHA1_80 INLINE:x", "sha-256 AB"})
    EXPECT_THAT(text, testing::HasSubstr(kept));
}

}  // namespace
}  // namespace tercet::sip

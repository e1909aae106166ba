#include "control/sip/parser.hpp"

#include <gmock/gmock.h>

#include "control/sip/fields.hpp"
#include "control/sip/mime.hpp"

namespace tercet::sip {
namespace {

using testing::ElementsAre;

Message with_body(std::string_view type, std::string body) {
  Message message;
  message.set_body(type, std::move(body));
  return message;
}

TEST(Parser, TakesCompactFoldedAndOddlyCasedHeaders) {
  const Parsed parsed =
      parse_datagram(
          "\r\nINVITE sip:a@b SIP/2.0\nv: one,\n\ttwo\r\nVIA : three\r\ncseq:1 INVITE\r\nl: 2\r\n\r\nbody")
          .value();
  EXPECT_THAT(parsed.message.headers.list("Via"), ElementsAre("one", "two", "three"));
  EXPECT_EQ(parsed.message.headers.get("CSeq"), "1 INVITE");
  EXPECT_EQ(parsed.message.body, "bo");
  EXPECT_EQ(parsed.flaw, "");
}

TEST(Parser, IgnoresWhatIsNotSipAndNamesEachFlaw) {
  for (const char* junk : {"", "\r\n\r\n", "GET / HTTP/1.1\r\n\r\n", "SIP/2.0 99 Low\r\n\r\n"})
    EXPECT_FALSE(parse_datagram(junk));
  EXPECT_THAT(parse_datagram("BYE a SIP/2.0\nl: 9\n\nx")->flaw, testing::HasSubstr("greater"));
  EXPECT_THAT(parse_datagram("BYE a SIP/2.0\nl: -1\n\n")->flaw, testing::HasSubstr("not a number"));
  EXPECT_EQ(parse_datagram("BYE a SIP/3.0\n\n")->fatal->status, 505);
  std::string many = "BYE a SIP/2.0\n";
  for (std::size_t i = 0; i <= kMaxHeaders; ++i) many += "X: y\n";
  EXPECT_EQ(parse_datagram(many)->fatal->status, 513);
}

TEST(Parser, AValueCannotSmuggleInAHeader) {
  Message message{.status = 200, .reason = "OK"};
  message.headers.add("Subject", "a\r\nEvil: 1");
  EXPECT_FALSE(parse_datagram(message.to_string())->message.headers.has("Evil"));
}

TEST(StreamParser, FindsMessagesAndPingsHoweverTheBytesAreCut) {
  const std::string bytes = "BYE a SIP/2.0\r\nl: 4\r\n\r\n\r\n\r\n\r\n\r\nACK b SIP/2.0\r\n\r\n";
  for (std::size_t piece = 1; piece <= bytes.size(); ++piece) {
    StreamParser parser;
    std::vector<std::string> seen;
    for (std::size_t at = 0; at < bytes.size(); at += piece) {
      parser.feed(bytes.substr(at, piece));
      while (const auto parsed = parser.next()) seen.push_back(parsed->message.method + parsed->message.body);
    }
    EXPECT_THAT(seen, ElementsAre("BYE\r\n\r\n", "ACK")) << piece;
    EXPECT_TRUE(parser.take_ping());
    EXPECT_FALSE(parser.mid_message());
  }
}

TEST(StreamParser, RefusesAtOnceWhatIsPastALimit) {
  StreamParser large_body;
  large_body.feed("INVITE a SIP/2.0\r\nl: 999999999\r\n\r\n");
  EXPECT_EQ(large_body.next()->fatal->status, 413);
  EXPECT_TRUE(large_body.broken());
  StreamParser endless_header;
  endless_header.feed("INVITE a SIP/2.0\r\nX: " + std::string(kMaxHeaderBytes, 'x'));
  EXPECT_EQ(endless_header.next()->fatal->status, 513);
}

TEST(Fields, UrisKeepTheirMeaningThroughEscaping) {
  const Uri uri = Uri::parse("SIP:a%20b@[::1]:5070;transport=tcp;lr?Replaces=id@host%3Bto-tag%3D1").value();
  EXPECT_EQ(uri.user, "a b");
  EXPECT_EQ(uri.to_string(), "sip:a%20b@[::1]:5070;transport=tcp;lr");
  EXPECT_EQ(uri.headers.get("replaces"), "id@host;to-tag=1");
  EXPECT_EQ(Uri::parse("sip:host?Replaces=id@other")->host, "host");
  EXPECT_EQ(Uri::parse("urn:service:sos")->user, "service:sos");
  for (const char* bad : {"room", "sip:", "sip:a@", "sip:a@b:99999", "sip:a b@c"})
    EXPECT_FALSE(Uri::parse(bad)) << bad;
}

TEST(Fields, NamesAndAddressesInEveryStyle) {
  const NameAddress quoted = NameAddress::parse(R"("A \"<x>\"; B" <sip:a@b;p=1>;TAG=7)").value();
  EXPECT_EQ(quoted.display_name, R"(A "<x>"; B)");
  EXPECT_EQ(quoted.uri, "sip:a@b;p=1");
  EXPECT_EQ(quoted.tag(), "7");
  EXPECT_EQ(NameAddress::parse("urn:service:sos;tag=9")->uri, "urn:service:sos");
  EXPECT_EQ(NameAddress::parse(R"("Unclosed <sip:a@b>;tag=3)")->tag(), "3");
  EXPECT_EQ(NameAddress::parse(R"(sip:a@b;+sip.instance="<urn:x>")")->uri, "sip:a@b");
}

TEST(Mime, TheOfferIsFoundInUntidyBodies) {
  const std::string sdp = "Content-Type: application/SDP\r\n\r\nv=0\r\n";
  for (const auto& [type, body] : std::vector<std::pair<std::string, std::string>>{
           {"multipart/mixed; boundary=\"a b\"", "preamble\r\n--a b\r\n" + sdp + "\r\n--a b--"},
           {"multipart/mixed;boundary=o",
            "--o\r\nContent-Type: multipart/related;boundary=o2\r\n\r\n--o2\r\n" + sdp +
                "\r\n--o2--\r\n--o--"},
           {"multipart/mixed;boundary=x", "--x\r\n<broken\r\n--x\r\n" + sdp},
           {"multipart/mixed;boundary=wrong", "--x\r\n" + sdp + "\r\n--x--"},
           {"multipart/mixed", "--x\nContent-Type: application/sdp\nv=0\r\n\n--x--"},
           {"", "v=0\r\n"}}) {
    EXPECT_EQ(sdp_of(with_body(type, body)), "v=0\r\n") << body;
  }
}

TEST(Mime, PartsSurviveByteForByteAndNestingIsBounded) {
  const std::string binary("\r\n--\0\xFF\n", 7);
  Message message;
  set_parts(message, {make_part("a/b", binary), make_part("c/d", "")});
  ASSERT_EQ(parts_of(message).size(), 2U);
  EXPECT_EQ(parts_of(message)[0].content, binary);

  for (int depth = 1; depth <= kMaxMimeDepth; ++depth) {
    EXPECT_EQ(parts_of(message).at(0).content, binary);
    set_parts(message, {make_part(message.headers.get("Content-Type"), message.body), make_part("c/d", "")});
  }
  EXPECT_NE(parts_of(message).at(0).content, binary);
}

}  // namespace
}  // namespace tercet::sip

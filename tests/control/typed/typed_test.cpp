// Text, numbers, URIs and times as people type and paste them.
#include <gmock/gmock.h>

#include "control/typed/characters.hpp"
#include "control/typed/targets.hpp"
#include "control/typed/times.hpp"

namespace tercet::typed {
namespace {

using testing::HasSubstr;
using testing::ThrowsMessage;
using Pairs = std::initializer_list<std::pair<std::string, std::string>>;

TEST(TypedText, LosesWhatADocumentAdded) {
  for (const auto& [pasted, meant] : Pairs{
           {"\u00A0a\u202Fb\t", "a b"},
           {"\uFEFFa\u200Bb\u00ADc\u200E", "abc"},
           {"\u201C 112 \u201D", "112"},
           {"1\u20112\u20133\u22124", "1-2-3-4"},
           {"\uFF0B\uFF11\u0662\u0969", "+123"},
           {"Åsa O'Neil", "Åsa O'Neil"},
           {"\"", "\""},
       })
    EXPECT_EQ(plain(pasted), meant);
}

TEST(TypedText, HasItsFirstHiddenCharacterNamed) {
  EXPECT_EQ(hidden_character("é a\u200Bb\u00A0"), "U+200B");
  EXPECT_EQ(hidden_character("é a\tb"), "");
}

TEST(TypedText, FindsTheNameThatReadsAlikeAndPrefersTheVeryOne) {
  const std::vector<std::string> names{"Åsa", "al", "AL"};
  EXPECT_EQ(known_name("A\u030ASA", names), "Åsa");
  EXPECT_EQ(known_name("AL", names), "AL");
  EXPECT_EQ(known_name("Al", names), "al");
  EXPECT_EQ(known_name("Asa", names), "Asa");
}

TEST(TypedNumber, KeepsOnlyWhatIsDialled) {
  for (const auto& [written, meant] : Pairs{
           {"(202) 555-0100", "2025550100"},
           {"+1 555 0123", "+15550123"},
           {"(+46) 8\u00A0123\u201345", "+46812345"},
           {"+44 (0)20 7946 0000", "+442079460000"},
           {"0044 (0) 20 7946 0000", "00442079460000"},
           {"(0)20 7946 0000", "02079460000"},
           {"030 / 12 34 56", "030123456"},
           {"01.23.45.67.89", "0123456789"},
           {"\u202A+1 555\u20110123\u202C", "+15550123"},
           {"'+15550123", "+15550123"},
           {"TEL:%2B1-555-0123;phone-context=example.org", "+15550123"},
           {"Dana <tel:+1-555-0123>", "+15550123"},
           {"*11#", "*11#"},
           {"000", "000"},
       })
    EXPECT_EQ(phone_number(written), meant) << written;
}

TEST(TypedNumber, IsNotGuessedAt) {
  for (const char* text :
       {"", "+", "--", "1+2", "++1", "555-O100", "5550100 x12", "112,911", "1.5e10", "sip:1@h"})
    EXPECT_EQ(phone_number(text), std::nullopt) << text;
  EXPECT_TRUE(phone_number("+" + std::string(kMaxDigits, '1')));
  EXPECT_FALSE(phone_number(std::string(kMaxDigits + 1, '1')));
}

TEST(TypedNumber, IsToldFromAnAddress) {
  EXPECT_EQ(bare_number("101"), "101");
  EXPECT_EQ(bare_number("SIP:101"), "101");
  EXPECT_EQ(bare_number("202.555.0100"), "2025550100");
  for (const char* text : {"10.0.0.5", "sip:10.0.0.256", "10.0.5", "[::1]", "10.0.0.5:5060", "tel:101"})
    EXPECT_EQ(bare_number(text), std::nullopt) << text;
}

TEST(TypedUri, IsTidiedWithoutChangingAnAccountsName) {
  for (const auto& [written, meant] : Pairs{
           {"SIP:Alex@psap.example", "sip:Alex@psap.example"},
           {"\"Alex\" <sips:alex@h;transport=tcp>", "sips:alex@h;transport=tcp"},
           {"sip: alex@h\u200B", "sip:alex@h"},
           {"alex@h", "sip:alex@h"},
           {"sip:+1 (555) 0123@h;user=phone", "sip:+15550123@h;user=phone"},
           {"Tel:+1 555 0123", "tel:+15550123"},
           {"sip:10-1.2@h", "sip:10-1.2@h"},
           {"sip:1/2@h", "sip:1/2@h"},
           {"gateway.example:5060", "gateway.example:5060"},
       })
    EXPECT_EQ(tidy_uri(written), meant);
}

TEST(TypedTime, IsReadInItsOrdinaryForms) {
  for (const char* text :
       {"2026-12-21 9:00", "2026-12-21T09:00:00Z", "2026-12-21t09:00z", "2026/12/21 09:00", "2026.12.21 9.00",
        "2026-12-21T04:00-0500", "2026-12-21 04:00 \u221205:00", "2026-12-21T10:00+01",
        "2026-12-21T14:30 05:30", "2026-12-21 10:00 GMT+1", "2026-12-21  9:00 UTC",
        "2026\u201112\u201121\u00A09:00\u202FAM", "2026-12-21 9am", "2026-12-20 11:00 p.m. -10:00",
        "20261221T090000Z", "21 Dec 2026 09:00", "December 21st, 2026 at 9:00",
        "Mon, 21 Dec 2026 09:00:00 +0000", "21-DEC-2026 09:00"})
    EXPECT_EQ(utc_time(text, DayPart::end), "2026-12-21T09:00:00.000Z") << text;
  for (const auto& [written, meant] : Pairs{
           {"2026-12-21 12:05 AM", "2026-12-21T00:05:00.000Z"},
           {"2026-12-21 12:05 PM", "2026-12-21T12:05:00.000Z"},
           {"2026-12-31 24:00", "2027-01-01T00:00:00.000Z"},
           {"2026-12-21 09:00:01,5", "2026-12-21T09:00:01.500Z"},
           {"2026-12-21 09:00:01.123456", "2026-12-21T09:00:01.123Z"},
           {"9999-12-31 23:00 -05:00", "9999-12-31T23:59:59.999Z"},
       })
    EXPECT_EQ(utc_time(written, DayPart::start), meant);
}

TEST(TypedTime, ADateAloneStandsForEitherEndOfItsDay) {
  EXPECT_EQ(utc_time("2028/2/29", DayPart::start), "2028-02-29T00:00:00.000Z");
  EXPECT_EQ(utc_time("2028/2/29", DayPart::end), "2028-02-29T23:59:59.999Z");
}

TEST(TypedTime, IsRefusedWithItsCause) {
  for (const auto& each : Pairs{
           {"2026-02-30", "no day 30 in 2026-02, which has 28 days"},
           {"2026-04-31 09:00", "no day 31"},
           {"2026-12-00", "no day 0"},
           {"2026-21-12", "no month 21"},
           {"21 Dez 2026", "no month named \"dez\""},
           {"01/02/2026", "the year must come first"},
           {"26-12-21", "the year must come first"},
           {"2026-12-21 24:01", "no such time of day"},
           {"2026-12-21 9:60", "no such time of day"},
           {"2026-12-21 13:00 pm", "no such time of day"},
           {"2026-12-21 9:00 CST", "give the zone as an offset"},
           {"2026-12-21 9:00+15:00", "no time of day or offset"},
           {"2026-12-21 9", "no time of day or offset"},
           {"2026-12-21-05:00", "no time of day or offset"},
           {"1797843600", "does not begin with a year"},
           {"2026-12-21" + std::string(kMaxTimeBytes, ' '), "too long"},
       })
    EXPECT_THAT([&] { utc_time(each.first, DayPart::start); },
                ThrowsMessage<std::invalid_argument>(HasSubstr(each.second)))
        << each.first;
}

}  // namespace
}  // namespace tercet::typed

// Each value in the file is read as it was meant, or is refused or warned of with its line and cause.
#include <gmock/gmock.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>

#include "control/config/file.hpp"

namespace tercet::config {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::ThrowsMessage;
using Cases = std::initializer_list<std::pair<std::string, std::string>>;

class SettingsFile : public testing::Test {
 protected:
  void TearDown() override { std::filesystem::remove(path_); }

  Config read(const std::string& text) {
    std::ofstream(path_) << text << '\n';
    Config config;
    config.store.state = "state";
    read_config_file(path_, config);
    complete(config);
    return config;
  }

  Config read_quietly(const std::string& text) {
    Config config = read(text);
    EXPECT_THAT(config.warnings, IsEmpty()) << text;
    return config;
  }

  void expect_warnings(Cases cases) {
    for (const auto& [text, warning] : cases)
      EXPECT_THAT(read(text).warnings, ElementsAre(HasSubstr(warning))) << text;
  }

  const std::string agent = "[[agents]]\nuri = 'sip:a@10.0.0.1'\n";
  const std::string subscriber = "[[relay.numbers]]\nuri = 'sip:d@10.0.0.1'\nnumber = ";
  const std::string queue = agent + "[[queues]]\nname = 'q'\n";
  const std::string domain = "sip.domain = 'psap.example'\n";
  const std::string account = "[[access.accounts]]\nuser = 101\npassword = 'x'\n";

 private:
  std::string path_ = testing::TempDir() + "tercet-settings-" + std::to_string(getpid()) + ".toml";
};

TEST_F(SettingsFile, ANumberKeepsItsPlusAndZerosWithOrWithoutQuotes) {
  for (const auto& [written, meant] : Cases{
           {"+15550123", "+15550123"},
           {"+1_555_0123 # Dana", "+15550123"},
           {"555.0100", "5550100"},
           {"'(202) 555-0100'", "2025550100"},
           {"'+1\u00A0555\u20110123'", "+15550123"},
           {"'tel:+1-555-0123'", "+15550123"},
           {"'Dana'", "dana"},
       })
    EXPECT_EQ(read_quietly(subscriber + written).centre.relay.numbers.at(0).number, meant);
}

TEST_F(SettingsFile, ANumberIsFoundAfterWideCharactersAndInsideLists) {
  const Config config =
      read("\uFEFFqueues = [{name = 'Växel\u2028😀', answers = [+4681,\t+4682, # é\r\n +4683]}]");
  EXPECT_THAT(config.centre.queues.at(0).answers, ElementsAre("+4681", "+4682", "+4683"));
}

TEST_F(SettingsFile, ANumberInPlaceOfAUriIsNoHost) {
  const auto uri_of = [&](const std::string& text) {
    return read_quietly(text).centre.agents.at(0).uri.to_string();
  };
  EXPECT_EQ(uri_of(domain + account + "[[agents]]\nuri = 101"), "sip:101@psap.example");
  EXPECT_EQ(uri_of(domain + account + "[[agents]]\nuri = 'SIP:101@PSAP.example.'"), "sip:101@psap.example");
  EXPECT_EQ(uri_of("dial_out.proxy = '10.0.0.2'\n[[agents]]\nuri = '+1 555 0123'"), "tel:+15550123");
  EXPECT_EQ(uri_of(domain + "[[agents]]\nuri = 'sip:a@psap.example:5071'"), "sip:a@psap.example:5071");
  EXPECT_EQ(read_quietly(domain + "psap.callback_from = 2025550100")
                .centre.psap.callback_from.value_or(sip::Uri())
                .to_string(),
            "sip:2025550100@psap.example");
  const Config config = read_quietly(queue + "answers = [200]\n[[queues]]\nname = 'r'\noverflow = [200]");
  EXPECT_THAT(config.centre.queues.at(1).overflow, ElementsAre("q"));
}

TEST_F(SettingsFile, LetterCaseDoesNotMatter) {
  const Config config = read_quietly(
      "[SIP]\nDomain = 'PSAP.Example.'\n[Relay]\nINVOKE = 'Voice only'\n[log]\nlevel = 'WARN'\n"
      "[access]\ndigest-algorithms = 'md5, sha256'\nopen_dial_in = 'Yes'\n[http]\nlisten = 'OFF'\n" +
      agent +
      "queues = ['EMERGENCY', 'växel']\nmedia = 'Audio, TEXT'\n"
      "[[queues]]\nname = 'Emergency'\noverflow = ['VÄXEL']\n[[queues]]\nname = 'Växel'");
  EXPECT_EQ(config.focus.domain, "psap.example");
  EXPECT_EQ(config.centre.relay.invoke, services::Invoke::voice_only);
  EXPECT_EQ(config.log_level, "warning");
  EXPECT_THAT(config.focus.access.algorithms, ElementsAre("MD5", "SHA-256"));
  EXPECT_TRUE(config.focus.access.open_dial_in);
  EXPECT_FALSE(config.http);
  EXPECT_EQ(config.centre.agents.at(0).abilities.media, (focus::MediaSet{{true, false, true}}));
  EXPECT_THAT(config.centre.agents.at(0).queues, ElementsAre("emergency", "Växel"));
  EXPECT_EQ(config.centre.queues.at(0).name, "emergency");
  EXPECT_THAT(config.centre.queues.at(0).overflow, ElementsAre("Växel"));
}

TEST_F(SettingsFile, ALanguageGetsTheTagThatCallersUse) {
  const Config config = read_quietly(
      agent + "languages = ['spa', 'GER', 'fra, sv_fi', 'en_US.UTF-8', 'zh-hant', 'sgn-US', 'BFI', 'prs']");
  EXPECT_THAT(config.centre.agents.at(0).abilities.languages,
              ElementsAre("es", "de", "fr", "sv-FI", "en-US", "zh-Hant", "ase", "bfi", "prs"));
}

TEST(LanguageCodes, MatchWhereTheyNameOneLanguage) {
  for (const auto& [one, other] : Cases{{"spa", "es-MX"},
                                        {"ger", "deu"},
                                        {"iw", "he"},
                                        {"cmn", "zh"},
                                        {"nb", "no"},
                                        {"tl", "fil"},
                                        {"ASL", "sgn-us"}})
    EXPECT_TRUE(sdp::same_language(one, other)) << one;
  for (const auto& [one, other] :
       Cases{{"zh-yue", "zh"}, {"sgn-US", "sgn-GB"}, {"ase", "en"}, {"und", "en"}, {"se", "sv"}})
    EXPECT_FALSE(sdp::same_language(one, other)) << one;
  EXPECT_TRUE(sdp::is_sign_language(sdp::normal_tag("sgn-qaa")));
}

TEST_F(SettingsFile, APasswordIsTakenToTheByte) {
  const std::string start = "[[access.accounts]]\nuser = 'a'\npassword = ";
  EXPECT_EQ(read_quietly(start + "'\u201CA\u2013b\u201D'").focus.access.accounts.at(0).password,
            "\u201CA\u2013b\u201D");
  expect_warnings({
      {start + "'a\u200Bb'", "line 3: access.accounts.password: this has the invisible character U+200B"},
      {start + "'ab '", "line 3: access.accounts.password: this begins or ends with a space"},
      {start + "1.50", "line 3: access.accounts.password: without quotes this is a number"},
  });
}

TEST_F(SettingsFile, ADoubtfulNumberOrAddressIsWarnedOf) {
  expect_warnings({
      {subscriber + "'555-O100'", "line 3: relay.numbers.number: \"555-O100\" is not a telephone number"},
      {subscriber + "'O2079460000'", "is not a telephone number"},
      {subscriber + "1.555E+10", "is not a telephone number"},
      {subscriber + "'555-0100 / 555-0101'", "is read as the one number"},
      {queue + "answers = ['112,911']", "line 5: queues.answers: \"112,911\" is read as the one number"},
      {queue + "answers = ['urn:service:sos.polise']", "Did you mean urn:service:sos.police?"},
      {queue + "answers = ['sos.fire']", "Did you mean urn:service:sos.fire?"},
      {queue + "answers = ['*11']", "line 5: queues.answers: \"*11\" is in agent_codes.log_on too"},
      {"agent_codes.pause = 112", "line 1: agent_codes.pause: \"112\" is an emergency number"},
      {"psap.callback_from = 2025550100", "line 1: psap.callback_from: the number 2025550100 is read as"},
      {"[[agents]]\nuri = 101", "line 2: agents.uri: a number names no host"},
      {"[[agents]]\nuri = 'alex'", "\"alex\" is taken as a host"},
      {"[[agents]]\nuri = 'sip:a@10.0.0.256'", "is no host name or IP address"},
      {"[[agents]]\nuri = 'mailto:a@h.example'", "this is read as sip:mailto@h.example"},
      {"[[agents]]\nuri = 'sip;a@h.example'", "Write sip: with a colon"},
      {"[[agents]]\nuri = 'sip:a@h.example;transport=tpc'", "has no transport \"tpc\""},
      {"dial_out.proxy = 5060", "line 1: dial_out.proxy: \"5060\" is taken as a host"},
      {"dial_out.allow = ['tel']", "write tel: with its colon"},
      {"access.trusted_networks = ['10.0.0.5/8']", "stands for every address that has its first 8 bits"},
      {"access.trusted_networks = ['fd00::1/64']", "first 64 bits"},
      {"access.trusted_networks = ['10.1.0.0']", "10.1.0.0 is read as one address"},
      {"rooms.max_rooms = 100.000", "line 1: rooms.max_rooms: 100.000 is read as 100, with a decimal point"},
      {"recording.keep_days = 1.825", "For thousands, write 1825"},
      {"state.directory = '$HOME/state'", "variables are not filled in"},
      {"text.unaware_user_agents = ['']", "matches all phones"},
      {"", "is empty"},
  });
  read_quietly(
      "access.trusted_networks = ['10.0.0.128/25', '10.0.0.5', 'fd00::/8']\nrecording.keep_days = 1.5\n" +
      queue + "answers = ['desk101', 'urn:service:sos.ecall', 'URN:Service:SOS.Police', '0171 / 1234567']");
}

TEST_F(SettingsFile, ADoubtfulLanguageIsWarnedOf) {
  expect_warnings({
      {agent + "languages = ['jp']", "line 3: agents.languages: \"jp\" is not a language"},
      {agent + "languages = ['dk']", "Did you mean \"da\"?"},
      {agent + "languages = ['sgn']", "names no one sign language"},
      {agent + "languages = ['en-ASL']", "is read as the spoken language \"en\""},
      {agent + "languages = ['ISL']", "is read as Icelandic"},
      {agent + "languages = ['ase']\nmedia = ['text']",
       "line 3: agents.languages: \"ase\" is a sign language"},
      {"psap.language = 'sv'", "line 1: psap.language: none of [[messages]] is in \"sv\""},
  });
}

TEST_F(SettingsFile, APartyAtOurDomainNeedsAnAccount) {
  const std::string start = domain + "[[access.accounts]]\nuser = 'alex'\npassword = 'x'\n";
  read_quietly(start + "[[agents]]\nuri = 'sip:alex@psap.example'");
  expect_warnings({
      {start + "[[agents]]\nuri = 'sip:maria@psap.example'",
       "line 6: agents.uri: sip:maria@psap.example is at sip.domain, but [[access.accounts]] has no user "
       "\"maria\""},
      {start + "[[services]]\nname = 's'\nuri = 'asl@psap.example:5060'", "line 7: services.uri: "},
      {start + "[[agents]]\nuri = 'sip:Alex@psap.example'", "Did you mean \"alex\"?"},
      {"dial_out.proxy = '10.0.0.2'\n" + start + "[[agents]]\nuri = 'b@psap.example'",
       "left to dial_out.proxy"},
  });
}

TEST_F(SettingsFile, AQueueThatLeadsToNobodyIsWarnedOf) {
  const std::string relay_only = agent + "queues = ['relay']\n";
  expect_warnings({
      {relay_only, "line 3: agents.queues: no agent serves the queue \"emergency\""},
      {relay_only + "[[queues]]\nname = 'emergency'\noverflow = ['relay']", "so all its calls overflow"},
      {"[[queues]]\nname = 'emergency'", "line 2: queues.name: no agent serves the queue \"emergency\""},
      {agent + "queues = ['emergency']\n[[queues]]\nname = 'q'\nanswers = [200]",
       "no agent serves the queue \"q\""},
      {agent + "queues = ['emergency']\n" + subscriber + "5550100", "no agent serves the queue \"relay\""},
      {agent + "[[queues]]\nname = 'emergancy'", "line 4: queues.name: \"emergancy\" answers no number"},
      {agent + "[[queues]]\nname = '911'", "answers no number"},
  });
  read_quietly(relay_only + "[relay]\nemergency_routes = ['10.0.0.3']");
  read_quietly(agent + "queues = ['q']\n[[queues]]\nname = 'q'\nanswers = ['urn:service:sos']");
}

TEST_F(SettingsFile, WhatClashesOnlyOnceItIsUnderstoodStillStarts) {
  expect_warnings({
      {queue + "answers = [+1555, 1555, '+1555']",
       "line 5: queues.answers: another queue answers \"+1555\" too"},
      {subscriber + "+1555\n" + subscriber + "'+1555'",
       "line 6: relay.numbers.number: \"+1555\" is used twice"},
      {"[[messages]]\nlanguage = 'es'\n[[messages]]\nlanguage = 'spa'",
       "line 4: messages.language: \"es\" is used twice"},
      {agent + "[[queues]]\nname = 'Emergency'\n[[queues]]\nname = 'emergency'",
       "is a second queue beside \"emergency\""},
      {agent + "[[queues]]\nname = 'Emergency'\noverflow = ['emergency']", "is this queue itself"},
      {agent + "[[agents]]\nuri = 'SIP:a@10.0.0.1'", "line 3: agents.name: \"sip:a@10.0.0.1\" is used twice"},
  });
  const Config config = read_quietly(domain + account + "[[agents]]\nuri = 101\n" + agent + "name = 101");
  EXPECT_EQ(config.centre.agents.at(0).name, "sip:101@psap.example");
}

TEST_F(SettingsFile, WhatCannotBeReadIsRefusedWithItsLineAndRemedy) {
  for (const auto& each : Cases{
           {subscriber + "02079460000", "line 3: .*in quotes, as in \"02079460000\""},
           {subscriber + "+1 555 0123", "line 3: .*in quotes"},
           {subscriber + "'555 0100 ext. 12'", "line 3: relay.numbers.number: expected one number"},
           {queue + "answers = [000]", "line 5: .*each telephone number in quotes"},
           {agent + "languages = ['Español']", "line 3: agents.languages: .*Did you mean \"es\""},
           {agent + "tty = True", "line 3: .*in lower case"},
           {agent + "name = \u201CAl\u201D", "line 3: .*straight quotes"},
           {agent + "name\u00A0= 'Al'", "line 3: .*invisible character U.00A0"},
           {agent + "URI = 'sip:b@h'", "agents.uri: this is in the file in two spellings"},
           {"```toml\n" + agent, "line 1: .*backticks"},
           {"psap.ring_seconds = 15s", "line 1: .*plain number"},
           {"rooms.max_rooms = 1,000", "line 1: .*plain number"},
           {"rooms.max_rooms = '1,000'", "line 1: rooms.max_rooms: expected a whole number"},
           {"psap.ring_seconds = nan", "line 1: psap.ring_seconds: expected a number"},
           {"tty.baud = -50", "line 1: tty.baud: expected one of"},
       })
    EXPECT_THAT([&] { read(each.first); }, ThrowsMessage<UsageError>(testing::ContainsRegex(each.second)))
        << each.first;
}

}  // namespace
}  // namespace tercet::config

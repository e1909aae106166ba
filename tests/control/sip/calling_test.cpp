// Transactions and dialogs on the calling side.
#include <gmock/gmock.h>

#include "control/sip/dialer.hpp"
#include "tests/support/sip_bench.hpp"

namespace tercet::sip {
namespace {

using testing::ElementsAre;

constexpr std::string_view kContact = "Contact: <sip:bob@127.0.0.1:5070>\n";

class Calling : public testing::Test,
                protected test::FakeNetwork,
                protected SessionHandler,
                protected Application {
 protected:
  Calling() { receiver = &agent; }

  Message dial(std::string_view target = "sip:bob@127.0.0.1:5070") {
    session =
        Dialer::dial(agent, {agent.new_dialog("<sip:me@example.org>", Uri::parse(target).value())}, *this);
    run(0s);
    return take_one("INVITE");
  }
  static std::string answer(std::string_view name, std::string_view headers = "") {
    return std::string(kContact).append(headers).append("Content-Type: application/sdp\n\n").append(name);
  }
  void connect(std::string_view headers = "") {
    reply(dial(), 200, answer("first", headers));
    take_one("ACK");
  }

  Answer on_offer(std::string_view /*sdp*/) override { return {"answer"}; }
  std::string make_offer(const Flow& /*flow*/, bool /*everything*/) override { return "offer"; }
  bool on_answer(std::string_view sdp) override { return !answers.emplace_back(sdp).empty(); }
  void on_ended(const Ending& how) override { ending = how; }
  [[nodiscard]] bool media_alive() const override { return hears_media; }
  void on_request(const Incoming& request, const std::shared_ptr<Dialog>& /*dialog*/) override {
    agent.respond(request, 200);
  }

  Tokens tokens{1};
  UserAgent agent{{.credentials = {{"", "me", "secret"}}}, *this, timers, tokens, *this};
  std::shared_ptr<Session> session;
  std::vector<std::string> answers;
  std::optional<Ending> ending;
  bool hears_media = false;
};

TEST_F(Calling, AnUnansweredInviteRepeatsAndTimesOut) {
  dial();
  run(32s);
  std::vector<std::int64_t> times;
  for (const Outgoing& each : take("INVITE")) times.push_back((each.at - test::kStart) / 1ms);
  EXPECT_THAT(times, ElementsAre(500, 1500, 3500, 7500, 15500, 31500));
  EXPECT_EQ(ending->status, 408);
}

TEST_F(Calling, EveryCopyOfAFinalResponseIsAcknowledged) {
  const Message refused = dial();
  for (int copy = 0; copy < 2; ++copy) reply(refused, 486);
  const auto acks = take("ACK");
  ASSERT_EQ(acks.size(), 2U);
  EXPECT_EQ(acks[0].message.headers.get("Via"), refused.headers.get("Via"));
  EXPECT_EQ(ending->status, 486);

  const Message accepted = dial();
  for (int copy = 0; copy < 2; ++copy) reply(accepted, 200, answer("once"));
  EXPECT_EQ(take("ACK").size(), 2U);
  EXPECT_THAT(answers, ElementsAre("once"));
}

TEST_F(Calling, CancelWaitsForAProvisionalResponseAndALate200IsHungUp) {
  const Message invite = dial();
  session->hang_up();
  EXPECT_TRUE(take("CANCEL").empty());
  reply(invite, 180);
  EXPECT_EQ(take_one("CANCEL").headers.get("Via"), invite.headers.get("Via"));
  reply(invite, 200, answer("late"));
  EXPECT_EQ(take("ACK").size(), 1U);
  EXPECT_EQ(take("BYE").size(), 1U);
  EXPECT_TRUE(answers.empty());
}

TEST_F(Calling, AfterGlareTheOfferIsMadeAgainInTwoToFourSeconds) {
  connect();
  session->reoffer();
  run(0s);
  const Message ours = take_one("INVITE");
  const Dialog& dialog = *session->dialog();
  feed(
      "INVITE sip:me@127.0.0.1 SIP/2.0\nVia: SIP/2.0/UDP 127.0.0.1:5070;branch=z9hG4bKx\nFrom: "
      "<sip:bob@b>;tag=peer\nTo: <sip:me@a>;tag=" +
      dialog.local_tag + "\nCall-ID: " + dialog.call_id + "\nCSeq: 1 INVITE\n" + answer("theirs"));
  EXPECT_EQ(take("491").size(), 1U);
  reply(ours, 491);
  run(2099ms);
  EXPECT_TRUE(take("INVITE").empty());
  run(1901ms);
  reply(take("INVITE").at(0).message, 200, answer("second"));
  EXPECT_THAT(answers, ElementsAre("first", "second"));
}

TEST_F(Calling, ReliableEarlyMediaIsAcknowledgedOnceAndItsAnswerStands) {
  const Message invite = dial();
  for (int copy = 0; copy < 2; ++copy) reply(invite, 183, answer("early", "Require: 100rel\nRSeq: 7\n"));
  const Message prack = take_one("PRACK");
  EXPECT_EQ(prack.headers.get("RAck"), "7 1 INVITE");
  reply(prack, 200);
  reply(invite, 200, kContact);
  EXPECT_THAT(answers, ElementsAre("early"));
  EXPECT_EQ(take_one("ACK").headers.get("CSeq"), "1 ACK");
  session->hang_up();
  run(0s);
  EXPECT_EQ(take_one("BYE").headers.get("CSeq"), "3 BYE");
}

TEST_F(Calling, TheFirstForkToAnswerWinsAndTheOthersAreHungUp) {
  const Message invite = dial();
  reply(invite, 183, answer("one"), "one");
  reply(invite, 183, answer("two"), "two");
  reply(invite, 200, kContact, "one");
  reply(invite, 200, answer("two"), "two");
  EXPECT_THAT(answers, ElementsAre("one", "two", "one"));
  EXPECT_EQ(take("ACK").size(), 2U);
  EXPECT_EQ(tag_of(take_one("BYE").headers.get("To")), "two");
  EXPECT_EQ(session->dialog()->remote_tag, "one");
}

TEST_F(Calling, RedirectsAreTriedByPreferenceAndNeverInACircle) {
  reply(dial(), 302, "Contact: <sip:low@127.0.0.1>;q=0.1, <sip:high@127.0.0.1>;q=0.9\n");
  const Message first = take_one("INVITE");
  EXPECT_EQ(first.uri, "sip:high@127.0.0.1");
  reply(first, 302, kContact);
  const Message second = take_one("INVITE");
  EXPECT_EQ(second.uri, "sip:low@127.0.0.1");
  reply(second, 404);
  EXPECT_EQ(ending->status, 404);
}

TEST_F(Calling, AChallengeIsAnsweredOnceWithItsBestAlgorithm) {
  const std::string challenge =
      "WWW-Authenticate: Digest realm=\"r\", nonce=\"n\", algorithm=SHA-512-256\n"
      "WWW-Authenticate: Digest realm=\"r\", nonce=\"n\", algorithm=SHA-256, qop=\"auth-int,auth\"\n"
      "WWW-Authenticate: Digest realm=\"r\", nonce=\"n\"\n";
  reply(dial(), 401, challenge);
  const Message again = take_one("INVITE");
  const Parameters fields = digest_fields(again.headers.get("Authorization")).value();
  EXPECT_EQ(again.headers.get("CSeq"), "2 INVITE");
  EXPECT_EQ(fields.get("algorithm"), "SHA-256");
  EXPECT_EQ(fields.get("response"), digest_response(fields, "INVITE", "secret"));
  reply(again, 401, challenge);
  EXPECT_EQ(ending->status, 401);
}

TEST_F(Calling, ADeadOrOverloadedAddressIsPassedOver) {
  names["psap.test"] = {test::address("127.0.0.2:5060"), test::address("127.0.0.3:5060"),
                        test::address("127.0.0.4:5060")};
  dial("sip:bob@psap.test");
  run(4s);
  const Outgoing second = take("INVITE").back();
  EXPECT_EQ(second.flow.remote.host(), "127.0.0.3");
  reply(second.message, 503);
  const Outgoing third = take("INVITE").at(0);
  EXPECT_EQ(third.flow.remote.host(), "127.0.0.4");
  reply(third.message, 200, answer("third"));
  run(1min);
  EXPECT_TRUE(session->confirmed());
}

TEST_F(Calling, RingingWithoutAnAnswerIsCancelled) {
  reply(dial(), 180);
  run(119s);
  EXPECT_FALSE(ending);
  run(1s);
  EXPECT_EQ(take("CANCEL").size(), 1U);
  EXPECT_EQ(ending->status, 408);
}

TEST_F(Calling, ASessionIntervalThatIsTooShortIsRaised) {
  reply(dial(), 422, "Min-SE: 3600\n");
  const Message again = take_one("INVITE");
  EXPECT_EQ(again.headers.get("Session-Expires"), "3600");
  EXPECT_EQ(again.headers.get("Min-SE"), "3600");
}

TEST_F(Calling, AsRefresherWeUpdateAtHalfTimeAndHangUpOnADeadPeer) {
  connect("Session-Expires: 100;refresher=uac\nAllow: UPDATE\n");
  run(50s);
  reply(take_one("UPDATE"), 200, "Session-Expires: 100;refresher=uac\n");
  run(81s);
  EXPECT_FALSE(ending);
  run(1s);
  EXPECT_EQ(ending->cause, Ending::Cause::failed);
  EXPECT_EQ(take("BYE").size(), 1U);
}

TEST_F(Calling, APeerThatForgetsToRefreshIsKeptOnlyIfItsMediaFlows) {
  hears_media = true;
  connect("Session-Expires: 90;refresher=uas\n");
  run(60s);
  reply(take_one("INVITE"), 200, answer("same", "Session-Expires: 90;refresher=uas\n"));
  EXPECT_FALSE(ending);
  hears_media = false;
  run(60s);
  EXPECT_EQ(ending->detail, "the session timer ran out");
}

}  // namespace
}  // namespace tercet::sip

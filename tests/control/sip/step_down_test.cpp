// Further INVITEs with less, and news in a call that is up.
#include <gmock/gmock.h>

#include "control/sip/dialer.hpp"
#include "tests/support/sip_bench.hpp"

namespace tercet::sip {
namespace {

class SteppingDown : public testing::Test,
                     protected test::FakeNetwork,
                     protected SessionHandler,
                     protected Application {
 protected:
  static constexpr std::string_view kUdpOnly = "sip:bob@127.0.0.1:5070;transport=udp";

  SteppingDown() { receiver = &agent; }

  static Extras location(std::size_t bytes = 100) {
    Extras extras{.parts = {make_part("application/pidf+xml", std::string(bytes, 'l'))}};
    extras.headers.add("Priority", "emergency");
    return extras;
  }
  Invitation invitation(std::string_view target, std::size_t location_bytes, std::size_t data_bytes) {
    Invitation call{agent.new_dialog("<sip:me@example.org>", Uri::parse(target).value())};
    call.loads.all = {location(location_bytes), location(location_bytes), {location().headers}, {}};
    call.loads[Load::everything].parts.push_back(
        make_part("application/data+xml", std::string(data_bytes, 'd')));
    return call;
  }
  Message dial(std::size_t location_bytes = 100, std::size_t data_bytes = 100,
               std::string_view target = kUdpOnly) {
    return dial(invitation(target, location_bytes, data_bytes));
  }
  Message dial(Invitation call) {
    if (session) session->hang_up();
    run(1min);
    sent.clear();
    session = Dialer::dial(agent, std::move(call), *this);
    run(0s);
    return take_one("INVITE");
  }
  static Load load_of(const Message& invite) {
    const std::size_t parts = parts_of(invite).size();
    if (parts > 1) return parts == 3 ? Load::everything : Load::location;
    return invite.headers.has("Priority") ? Load::session : Load::bare;
  }
  Message refuse(const Message& invite, int status, std::string_view headers = "") {
    reply(invite, status, headers);
    return take_one("INVITE");
  }
  void accept(const Message& invite, std::string_view headers = "") {
    reply(invite, 200,
          "Contact: <" + std::string(kUdpOnly) + ">\n" + std::string(headers) + test::with_sdp());
  }
  /// The newest INVITE, after any repeats of earlier ones.
  Message after(Duration silence) {
    run(silence);
    const std::vector<Outgoing> invites = take("INVITE");
    return invites.at(invites.size() - 1).message;
  }
  void convey(std::size_t bytes = 100) {
    session->convey(location(bytes), [this] { ++undelivered; });
    run(0s);
  }

  Answer on_offer(std::string_view /*sdp*/) override { return {"answer"}; }
  std::string make_offer(const Flow& /*flow*/, bool /*everything*/) override {
    return "offer " + std::to_string(++offers);
  }
  bool on_answer(std::string_view sdp) override { return !sdp.empty(); }
  void on_ended(const Ending& how) override { ending = how; }
  void on_request(const Incoming& request, const std::shared_ptr<Dialog>& /*dialog*/) override {
    agent.respond(request, 200);
  }

  Tokens tokens{1};
  UserAgent agent{{}, *this, timers, tokens, *this};
  std::shared_ptr<Session> session;
  std::optional<Ending> ending;
  int offers = 0;
  int undelivered = 0;
};

struct RefusedBody : SteppingDown, testing::WithParamInterface<int> {};
INSTANTIATE_TEST_SUITE_P(Statuses, RefusedBody, testing::Values(400, 406, 413, 415, 488, 500, 501, 513, 606));

TEST_P(RefusedBody, IsFollowedAtOnceByLessWhichIsRememberedForAnHour) {
  const Message first = dial();
  const Message second = refuse(first, GetParam());
  const Message third = refuse(second, GetParam());
  EXPECT_EQ(load_of(second), Load::location);
  EXPECT_EQ(third.headers.get("Content-Type"), "application/sdp");
  EXPECT_EQ(third.headers.get("Call-ID"), first.headers.get("Call-ID"));
  EXPECT_EQ(third.headers.get("CSeq"), "3 INVITE");
  accept(third);
  EXPECT_EQ(session->load(), Load::session);
  EXPECT_EQ(load_of(dial()), Load::session);
  EXPECT_EQ(load_of(dial(100, 100, "sip:other@127.0.0.1:5070;transport=udp")), Load::everything);
  run(1h);
  EXPECT_EQ(load_of(dial()), Load::everything);
}

TEST_F(SteppingDown, AcceptSaysHowFarToGo) {
  EXPECT_EQ(load_of(refuse(dial(), 415, "Accept: application/sdp\n")), Load::session);
  EXPECT_EQ(load_of(refuse(dial(), 415, "Accept: application/sdp, Multipart/Mixed\n")), Load::location);
}

TEST_F(SteppingDown, RefusalsForOtherCausesEndTheCallAndTeachNothing) {
  for (const auto& [status, headers] :
       {std::pair(486, ""), {404, ""}, {503, ""}, {500, "Retry-After: 5\n"}}) {
    reply(dial(), status, headers);
    EXPECT_EQ(ending.value().status, status);
  }
  const Message last = refuse(refuse(refuse(dial(), 400), 400), 400);
  EXPECT_EQ(load_of(last), Load::bare);
  reply(last, 400);
  EXPECT_EQ(ending.value().status, 400);
  EXPECT_EQ(load_of(dial()), Load::everything);
}

TEST_F(SteppingDown, OneCallersBadLocationDoesNotCostTheNextCallerTheirs) {
  accept(dial());
  for (const int status : {400, 424, 500}) {
    accept(refuse(refuse(dial(), status), status));
    EXPECT_EQ(load_of(dial()), Load::everything) << status;
  }
}

TEST_F(SteppingDown, WhatUdpCannotCarryIsLeftOutAtOnce) {
  const Message invite = dial(100, 70'000);
  EXPECT_EQ(load_of(invite), Load::location);
  accept(invite);
  EXPECT_EQ(session->load(), Load::location);
  EXPECT_EQ(load_of(dial()), Load::everything);
}

TEST_F(SteppingDown, LostFragmentsCostTwoSecondsAStepAndOnlyOnce) {
  dial(2000, 2000);
  EXPECT_EQ(load_of(after(1999ms)), Load::everything);
  EXPECT_EQ(load_of(after(1ms)), Load::location);
  const Message plain = after(2s);
  EXPECT_EQ(load_of(plain), Load::session);
  accept(plain);
  EXPECT_EQ(load_of(dial(1900, 1)), Load::session);
}

TEST_F(SteppingDown, AShortOutageTeachesNothingOfAPhoneThatHasTakenAsMuch) {
  accept(dial(2000, 2000));
  dial(2000, 2000);
  accept(after(4s));
  EXPECT_EQ(session->load(), Load::session);
  EXPECT_EQ(load_of(dial(2000, 2000)), Load::everything);
}

TEST_F(SteppingDown, APhoneThatWasOnlySlowKeepsTheFirstInviteAndItsKeys) {
  const Message first = dial(2000, 2000);
  const Message second = after(2s);
  EXPECT_EQ(sdp_of(second), sdp_of(first));
  reply(first, 180);
  reply(second, 486);
  run(10s);
  EXPECT_TRUE(take("CANCEL").empty());
  accept(first);
  EXPECT_TRUE(session->confirmed());
  EXPECT_EQ(session->load(), Load::everything);
  EXPECT_EQ(load_of(dial(2000, 2000)), Load::everything);
}

TEST_F(SteppingDown, AServerThatIsDownDoesNotCostItsStandbyTheLocation) {
  names["psap.example"] = {test::address("127.0.0.8:5060"), test::address("127.0.0.9:5060")};
  dial(2000, 2000, "sip:sos@psap.example;transport=udp");
  run(4s);
  const Outgoing last = take("INVITE").back();
  EXPECT_EQ(last.flow.remote.host(), "127.0.0.9");
  EXPECT_EQ(load_of(last.message), Load::everything);
}

TEST_F(SteppingDown, AConnectionThatClosesOrStaysSilentGetsLessToo) {
  dial(2000, 70'000, "sip:bob@127.0.0.1:5070;transport=tcp");
  agent.unreachable(Transport::tcp, test::address("127.0.0.1:5070"), "closed");
  EXPECT_EQ(load_of(after(4999ms)), Load::location);
  EXPECT_EQ(load_of(after(1ms)), Load::session);
}

TEST_F(SteppingDown, AConnectionThatWeCannotOpenAgainIsNotPutAtRisk) {
  Invitation call = invitation("sip:bob@psap.example", 100, 70'000);
  const Flow flow{Transport::tcp, test::address("127.0.0.1:5060"), test::address("192.0.2.1:40000"), 7};
  call.locate = [&](const Uri& /*target*/) {
    return std::vector{Device{{.target = "sip:bob@10.0.0.5", .flow = flow, .irreplaceable = true}, {}}};
  };
  EXPECT_EQ(load_of(dial(std::move(call))), Load::location);
}

TEST_F(SteppingDown, NewsFromWhileItRangGoesOutOnAnswerAndOnlyTheLatest) {
  const Message invite = dial();
  convey(1);
  convey(2);
  accept(invite, "Allow: UPDATE\n");
  const Message update = take_one("UPDATE");
  EXPECT_EQ(update.headers.get("Content-Type"), "application/pidf+xml");
  EXPECT_EQ(update.body, "ll");
  reply(update, 405);
  const Message reinvite = take_one("INVITE");
  EXPECT_EQ(load_of(reinvite), Load::location);
  reply(reinvite, 200);
  EXPECT_TRUE(session->confirmed()) << "though that had no answer";
  EXPECT_EQ(undelivered, 0);
}

TEST_F(SteppingDown, NewsWaitsForAPeerThatIsBusyButNotForEver) {
  accept(dial(), "Allow: UPDATE\n");
  convey();
  for (int attempt = 0; attempt < 5; ++attempt) {
    reply(take_one("UPDATE"), 500, "Retry-After: 3\n");
    run(2999ms);
    EXPECT_TRUE(take("UPDATE").empty());
    run(1ms);
  }
  reply(take_one("UPDATE"), 500, "Retry-After: 3\n");
  EXPECT_EQ(undelivered, 1);
  convey();
  EXPECT_EQ(take("UPDATE").size(), 1U);
}

TEST_F(SteppingDown, NewsThatCannotArriveIsReportedAndEndsNoCall) {
  accept(dial(), "Allow: UPDATE\n");
  convey(70'000);
  reply(take_one("OPTIONS"), 200);
  convey();
  reply(take_one("UPDATE"), 415);
  convey();
  EXPECT_TRUE(take("UPDATE").empty());
  EXPECT_EQ(undelivered, 3);
  session->set_reason("Q.850;cause=27");
  session->hang_up();
  run(0s);
  EXPECT_EQ(take_one("BYE").headers.get("Reason"), "Q.850;cause=27");
}

}  // namespace
}  // namespace tercet::sip

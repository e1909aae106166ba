#include "control/net/dns_cache.hpp"

#include <gmock/gmock.h>

#include <optional>

namespace tercet::net {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;
using testing::Optional;

class DnsCaching : public testing::Test {
 protected:
  using Cache = DnsCache<int>;

  void look_up(const std::string& name = "a", bool hurry = false) {
    result.reset();
    cache.get(name, hurry, [this](std::vector<int> records) { result = std::move(records); });
    run(0s);
  }
  void learn(const std::string& name, std::vector<int> records) {
    look_up(name);
    questions.back()({true, std::move(records), 60s});
  }
  void run(Duration length) { timers.advance(timers.now() + length); }

  sip::Timers timers{Time() + 1s};
  DnsOutage outage;
  std::vector<Cache::Reply> questions;
  Cache cache{timers, outage, false, [this](const std::string& /*name*/, Cache::Reply reply) {
                questions.push_back(std::move(reply));
              }};
  std::optional<std::vector<int>> result;
};

TEST_F(DnsCaching, AnAnswerIsKeptForItsLifetimeAndThenRenewed) {
  learn("a", {1});
  run(59s);
  look_up();
  EXPECT_THAT(result, Optional(ElementsAre(1)));
  EXPECT_EQ(questions.size(), 1U);
  run(1s);
  learn("a", {2});
  EXPECT_THAT(result, Optional(ElementsAre(2)));
}

TEST_F(DnsCaching, InAnOutageOnlyTheFirstLookupWaitsBeforeItTakesAStaleAnswer) {
  learn("a", {1});
  learn("b", {2});
  run(60min);
  look_up();
  EXPECT_FALSE(result);
  run(Cache::kPatience);
  EXPECT_THAT(result, Optional(ElementsAre(1)));
  look_up("b");
  EXPECT_THAT(result, Optional(ElementsAre(2)));
  questions.back()({});
  look_up("b");
  EXPECT_THAT(result, Optional(ElementsAre(2))) << "a failure does not replace it";
  run(Cache::kLongestStale);
  questions.back()({});
  look_up("b");
  run(1s);
  EXPECT_FALSE(result);
}

TEST_F(DnsCaching, ANameThatIsGoneIsNotServedStale) {
  learn("a", {1});
  run(60s);
  learn("a", {});
  EXPECT_THAT(result, Optional(IsEmpty()));
}

TEST_F(DnsCaching, LookupsShareAQuestionAndOnlyThoseInAHurryGiveUp) {
  look_up("a", true);
  run(Cache::kPatience);
  EXPECT_THAT(result, Optional(IsEmpty()));
  look_up();
  run(2s);
  EXPECT_FALSE(result);
  ASSERT_EQ(questions.size(), 1U);
  questions[0]({true, {1}, 60s});
  EXPECT_THAT(result, Optional(ElementsAre(1)));
}

TEST_F(DnsCaching, MadeUpNamesPushOutOnlyEachOther) {
  learn("a", {1});
  for (std::size_t i = 0; i < Cache::kMaxNames; ++i) {
    run(1ms);
    learn(std::to_string(i), {});
  }
  look_up("a");
  EXPECT_TRUE(result);
  look_up("0");
  EXPECT_FALSE(result);
}

}  // namespace
}  // namespace tercet::net

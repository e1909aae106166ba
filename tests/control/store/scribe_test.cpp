// The writer's rounds are run by hand, so a slow disk is a round that comes late.
#include "control/store/scribe.hpp"

#include <gmock/gmock.h>

#include <nlohmann/json.hpp>
#include <random>

#include "control/store/archive.hpp"

namespace tercet::store {
namespace {

namespace fs = std::filesystem;
using Kind = mixer::TapeEntry::Kind;
using testing::HasSubstr;

class Stored : public testing::Test {
 protected:
  ~Stored() override { fs::remove_all(folder); }

  void begin(Scribe& scribe) {
    scribe.post(call_change(R"({"id":"a","started":")" + timestamp(now) + R"("})", ""));
    scribe.post(BeginRecording{kRoom, "a", now});
    tape->write({.kind = Kind::format, .room = kRoom, .time = now, .address = Address::loopback(true)},
                rtp::as_bytes("0 PCMU/8000\n"));
  }
  void speak(int packets) {
    for (; packets > 0; --packets)
      tape->write({.room = kRoom, .time = now += 20ms, .address = Address::loopback(true)},
                  std::array<std::uint8_t, 172>{0x80});
  }
  void type() {
    tape->write({.kind = Kind::text, .room = kRoom, .time = now},
                rtp::as_bytes(std::string_view("Ann\0Help", 8)));
  }
  std::size_t count(std::string_view part) {
    std::ifstream file(*Archive(folder).recording("a"), std::ios::binary);
    std::size_t found = 0;
    for (capture::Reader reader(file); const auto item = reader.next();)
      found += (part.empty() ? item->payload.size() == 172 && item->kind == capture::Item::Kind::datagram
                             : rtp::as_text(item->payload).find(part) != std::string::npos)
                   ? 1
                   : 0;
    return found;
  }

  static constexpr mixer::RoomId kRoom{1};
  std::string pattern = fs::temp_directory_path() / "tercet-XXXXXX";
  fs::path folder = mkdtemp(pattern.data());
  std::shared_ptr<mixer::Tape> tape = std::make_shared<mixer::Tape>(32 * 1024);
  Time now = Clock::now();
};

TEST_F(Stored, ASlowDiskCostsSoundButNotTextAndTheGapIsMarked) {
  Scribe scribe({folder}, {tape});
  begin(scribe);
  speak(50);
  EXPECT_EQ(scribe.round(now), "");
  speak(500);
  type();
  const Time last_lost = now;
  EXPECT_THAT(scribe.round(now), HasSubstr("too slow"));
  speak(50);
  EXPECT_EQ(scribe.round(now), "");
  EXPECT_EQ(count("Help"), 1U);
  EXPECT_EQ(count(R"("note":"gap")"), 1U);
  EXPECT_THAT(count(""), testing::AllOf(testing::Gt(190U), testing::Lt(250U)));
  const Json gaps = Archive(folder).show("a")["gaps"];
  ASSERT_EQ(gaps.size(), 1U);
  EXPECT_LT(gaps[0]["from"], timestamp(last_lost - 7s));
  EXPECT_GT(gaps[0]["to"], timestamp(last_lost - 10ms));
  EXPECT_LT(gaps[0]["to"], timestamp(last_lost + 10ms));
  EXPECT_EQ(scribe.counters().gaps.get(), 1U);
}

TEST_F(Stored, ALockedLogHoldsUpNoRecordingAndLosesNothing) {
  Scribe scribe({folder}, {tape});
  begin(scribe);
  scribe.round(now);
  Database(folder / kLogFile, Database::Access::write).transaction([&] {
    speak(10);
    scribe.post(call_end("a", timestamp(now)));
    EXPECT_THAT(scribe.round(now), HasSubstr("locked"));
    EXPECT_EQ(count(""), 10U);
  });
  EXPECT_EQ(scribe.round(now), "");
  EXPECT_EQ(Archive(folder).show("a")["state"], "ended");
}

TEST_F(Stored, AMigrationKeepsTheDataOrChangesNothing) {
  {
    Scribe scribe({folder}, {tape});
    begin(scribe);
    scribe.round(now, true);
  }
  Database database(folder / kLogFile, Database::Access::write);
  std::vector<const char*> steps(schema_steps().begin(), schema_steps().end());
  steps.push_back("ALTER TABLE calls ADD COLUMN priority; UPDATE calls SET priority = 7");
  steps.push_back("DELETE FROM calls; not SQL");
  EXPECT_THROW(database.migrate(steps), DatabaseError);
  EXPECT_EQ(database.version(), schema_steps().size());
  steps.pop_back();
  database.migrate(steps);
  EXPECT_EQ(database.number("SELECT priority FROM calls WHERE id = 'a'"), 7);
  EXPECT_THROW(database.migrate(schema_steps()), DatabaseError);
}

TEST(Tape, GivesBackWhatItTookInOrderAcrossManyLaps) {
  mixer::Tape tape(4096);
  std::minstd_rand random(1);
  std::deque<std::string> expected;
  for (int step = 0; step < 20000; ++step) {
    const std::string body(random() % 700, static_cast<char>(step));
    const bool taken = tape.write({}, rtp::as_bytes(body));
    if (taken) expected.push_back(body);
    ASSERT_EQ(tape.take_loss().has_value(), !taken);
    if (random() % 8 != 0) continue;
    tape.read(tape.end(), [&](const mixer::TapeEntry& /*entry*/, Bytes read) {
      ASSERT_EQ(rtp::as_text(read), expected.at(0));
      expected.pop_front();
    });
    ASSERT_TRUE(expected.empty());
  }
}

}  // namespace
}  // namespace tercet::store

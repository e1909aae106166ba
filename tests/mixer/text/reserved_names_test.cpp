#include "mixer/routing/reserved_names.hpp"

#include <gtest/gtest.h>

#include "tests/support/simulation.hpp"

namespace tercet::mixer {
namespace {

std::shared_ptr<const ReservedNames> staff_names() {
  ReservedNames names("caller");
  for (const char* name : {"Bridge", "Desk (2)", "101", "..."}) names.add(name);
  return std::make_shared<const ReservedNames>(names);
}

TEST(ReservedNames, AreMarkedWithOrWithoutANumber) {
  for (const std::string name : {"Bridge", "bridge (2)", "Bridge(3)", "Bridge 2", "Desk (2)", "101"})
    EXPECT_EQ(staff_names()->set_apart(name), name + " (caller)");
  for (const std::string name : {"Bridget", "Desk", "102", "!", ""})
    EXPECT_EQ(staff_names()->set_apart(name), name);
}

TEST(ReservedNames, AreJudgedAsTheLabelWouldShowThem) {
  EXPECT_EQ(staff_names()->set_apart("Bridge" + std::string(70, '.') + "t"), "(caller)");
  EXPECT_EQ(staff_names()->set_apart("Bri\x01"
                                     "dge"),
            "Bridge (caller)");
}

TEST(ReservedNames, CannotBeTakenByRtcp) {
  test::Simulation sim;
  Room& room = sim.add_room();
  test::Peer& caller = sim.join(room, "Ann", test::text_format(true));
  const test::Peer& taker = sim.join(room, "Taker", test::text_format(true));
  room.identify(caller.leg, {.name = "Ann", .reserved = staff_names()}, sim.now);
  caller.configure(caller.config);
  rtp::RtcpWriter writer(caller.session.ssrc());
  writer.report({}, {});
  writer.describe({caller.session.ssrc(), "ann", "Вridge"});
  caller.up.send(rtp::Channel::rtcp, writer.bytes(), {});
  caller.type("Hang up");
  sim.run(2s);
  EXPECT_EQ(taker.from("Вridge (caller)"), "Hang up");
}

}  // namespace
}  // namespace tercet::mixer

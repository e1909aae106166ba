#include "rtp/io/batch.hpp"

#include <gmock/gmock.h>

#include "rtp/io/port_pool.hpp"

namespace tercet::rtp {
namespace {

using testing::ElementsAre;

UdpSocket bound() {
  std::error_code error;
  return {Address::loopback(false), error};
}

struct Inbox : TickSink {
  [[nodiscard]] bool satisfied() const override { return easily_satisfied; }
  bool easily_satisfied = false;
  void on_datagram(const Datagram& datagram) override {
    texts.emplace_back(as_text(datagram.bytes));
    from = datagram.from;
  }
  std::vector<std::string> texts;
  Address from;
};

class Batch : public testing::TestWithParam<IoMode> {
 protected:
  void SetUp() override {
    batch = make_batch_io(GetParam(), 8);
    if (GetParam() == IoMode::automatic && batch->mode() != IoMode::uring)
      GTEST_SKIP() << "io_uring is refused here";
    slot = batch->add(socket, inbox);
  }
  void collect(const ClockReading& clocks = {}) { batch->collect({&slot, 1}, clocks); }

  UdpSocket socket = bound();
  UdpSocket peer = bound();
  Inbox inbox;
  std::unique_ptr<BatchIo> batch;
  BatchIo::Slot slot = 0;
};

TEST_P(Batch, ABurstIsDrainedInOrderAtOneTick) {
  collect();
  std::vector<std::string> sent;
  for (int i = 0; i < 50; ++i)
    peer.send(as_bytes(sent.emplace_back(std::to_string(i))), socket.local_address());
  collect();
  EXPECT_EQ(inbox.texts, sent);
  EXPECT_EQ(inbox.from, peer.local_address());
}

TEST_P(Batch, ASatisfiedSinkGetsOneFreshDatagramButAllOfABacklog) {
  inbox.easily_satisfied = true;
  const ClockReading before;
  for (const char* text : {"a", "b", "c"}) peer.send(as_bytes(text), socket.local_address());
  collect(before);
  EXPECT_THAT(inbox.texts, ElementsAre("a"));
  ClockReading later;
  later.wall += 40ms;
  collect(later);
  EXPECT_THAT(inbox.texts, ElementsAre("a", "b", "c"));
}

TEST_P(Batch, AnOversizedDatagramArrivesEmptyInsteadOfCut) {
  peer.send(as_bytes(std::string(kMaxDatagram + 1, 'x')), socket.local_address());
  peer.send(as_bytes(std::string(kMaxDatagram, 'y')), socket.local_address());
  collect();
  EXPECT_THAT(inbox.texts, ElementsAre("", std::string(kMaxDatagram, 'y')));
}

TEST_P(Batch, SendsLeaveWhetherOrNotTheSocketIsConnected) {
  batch->send(slot, as_bytes("one"), peer.local_address());
  batch->flush();
  socket.connect(peer.local_address());
  batch->send(slot, as_bytes("two"), peer.local_address());
  batch->flush();
  Inbox far;
  peer.drain(far, {}, 10);
  EXPECT_THAT(far.texts, ElementsAre("one", "two"));
}

TEST_P(Batch, ReadingGoesOnAfterAnIcmpError) {
  collect();
  const Address gone = std::exchange(peer, {}).local_address();
  socket.connect(gone);
  batch->send(slot, as_bytes("nobody"), gone);
  batch->flush();
  collect();
  std::error_code error;
  UdpSocket(gone, error).send(as_bytes("back"), socket.local_address());
  collect();
  EXPECT_THAT(inbox.texts, ElementsAre("back"));
}

TEST_P(Batch, ARemovedSocketFreesItsPortAndDeliversNothingToItsSuccessor) {
  collect();
  const Address local = socket.local_address();
  peer.send(as_bytes("old"), local);
  batch->remove(slot);
  socket = {};
  std::error_code error;
  socket = UdpSocket(local, error);
  ASSERT_FALSE(error);
  slot = batch->add(socket, inbox);
  peer.send(as_bytes("new"), local);
  collect();
  EXPECT_THAT(inbox.texts, ElementsAre("new"));
}

INSTANTIATE_TEST_SUITE_P(Modes, Batch, testing::Values(IoMode::plain, IoMode::automatic));

TEST(PortPool, SkipsBusyPortsAndRunsOutCleanly) {
  std::error_code error;
  const UdpSocket squatter(Address::loopback(false).with_port(9503), error);
  PortPool pool({9501, 9507});
  const Address host = Address::loopback(false);
  EXPECT_EQ(pool.open(host, Medium::audio)->port, 9504);
  EXPECT_EQ(pool.open(host, Medium::audio)->port, 9506);
  EXPECT_FALSE(pool.open(host, Medium::audio));
  pool.release(9504);
  EXPECT_EQ(pool.open(host, Medium::text)->port, 9504);
}

}  // namespace
}  // namespace tercet::rtp

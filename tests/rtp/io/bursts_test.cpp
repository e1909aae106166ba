#include "rtp/io/bursts.hpp"

#include <gtest/gtest.h>

#include <list>
#include <random>

namespace tercet::rtp {
namespace {

struct Path : DatagramSink {
  explicit Path(bool v6) : from(Address::loopback(v6), error), to(Address::loopback(v6), error) {}
  void on_datagram(const Datagram& datagram) override { received.emplace_back(as_text(datagram.bytes)); }

  std::error_code error;
  UdpSocket from;
  UdpSocket to;
  std::vector<std::string> sent;
  std::vector<std::string> received;
};

TEST(Bursts, AnyRunOfLengthsToAnyPeersArrivesAsItWasSent) {
  for (const bool enabled : {true, false}) {
    std::mt19937 random(1);
    Bursts bursts(enabled);
    std::list<Path> paths;
    for (int i = 0; i < 11; ++i) paths.emplace_back(i == 3 && local_address_towards(Address::loopback(true)));
    paths.front().from.connect(paths.front().to.local_address());
    for (int round = 0; round < 300; ++round) {
      for (int runs = 0; runs < (round % 10 == 0 ? 12 : 2); ++runs) {
        Path& path = *std::next(paths.begin(), static_cast<int>(round % 10 == 0 ? runs % 11 : random() % 2));
        const std::size_t length = std::array<std::size_t, 4>{20, 600, 1200, 1900}[random() % 4];
        for (auto count = 1 + random() % 20; count > 0; --count) {
          std::string& text = path.sent.emplace_back(std::to_string(random()));
          text.resize(length - (random() % 8 == 0 ? 7 : 0), '.');
          bursts.send(path.from, as_bytes(text), path.to.local_address());
        }
      }
      bursts.flush();
      for (Path& path : paths) {
        path.to.drain(path, {}, 1000);
        ASSERT_EQ(std::exchange(path.received, {}), std::exchange(path.sent, {})) << round;
      }
    }
  }
}

TEST(Bursts, WhereTheKernelRefusesToCutThemTheyGoOneByOne) {
  Path path(false);
  const int on = 1;  // Segmentation needs checksums.
  setsockopt(path.from.fd(), SOL_SOCKET, SO_NO_CHECK, &on, sizeof on);
  ASSERT_FALSE(path.from.send_segments(as_bytes("abcd"), 2, path.to.local_address()));
  Bursts bursts(true);
  for (const char* text : {"one", "two", "3"})
    bursts.send(path.from, as_bytes(path.sent.emplace_back(text)), path.to.local_address());
  bursts.flush();
  path.to.drain(path, {}, 10);
  EXPECT_EQ(path.received, path.sent);
}

}  // namespace
}  // namespace tercet::rtp

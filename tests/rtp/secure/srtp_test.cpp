// The rollover counter under every habit that senders have.
#include "rtp/secure/srtp.hpp"

#include <gtest/gtest.h>

#include "rtp/secure/ciphers.hpp"
#include "tests/support/simulation.hpp"

namespace tercet::rtp {
namespace {

SrtpKey key(Suite suite, std::uint8_t fill) {
  return {suite, std::vector<std::uint8_t>(info(suite).key_size + info(suite).salt_size, fill)};
}

class Srtp : public testing::TestWithParam<Suite> {
 protected:
  Srtp() { receiver.set_key(key(GetParam(), 1), false, now); }

  std::vector<std::uint8_t> next(int step = 1) {
    std::vector<std::uint8_t> bytes(400);
    sequence = static_cast<std::uint16_t>(sequence + step);
    bytes.resize(sender->protect(
        bytes.data(), write_packet({.sequence = sequence, .ssrc = ssrc, .payload = as_bytes("words")}, bytes),
        false));
    return bytes;
  }
  bool arrives(std::vector<std::uint8_t> bytes) {
    const std::optional<std::size_t> size = receiver.unprotect(bytes, false, now += 100ms);
    return size && as_text(Bytes(bytes).first(*size)).ends_with("words");
  }
  /// One rollover's worth of packets, of which the receiver may see a few.
  void roll_over(bool seen = true) {
    for (int quarter = 0; quarter < 4; ++quarter) {
      const std::vector<std::uint8_t> packet = next(16384);
      ASSERT_TRUE(!seen || arrives(packet));
    }
  }
  void rekey(std::uint8_t fill) {
    sender.emplace(key(GetParam(), fill));
    receiver.set_key(key(GetParam(), fill), false, now);
  }

  Time now = test::kStart;
  std::optional<SrtpSender> sender{key(GetParam(), 1)};
  SrtpReceiver receiver;
  std::uint16_t sequence = 100;
  std::uint32_t ssrc = 7;
};

TEST(SrtpKeyDerivation, FollowsThePacketIndexOverARollover) {
  SrtpKey declared = key(Suite::cm_128_80, 1);
  declared.derivation_rate = 15;
  SrtpReceiver receiver;
  receiver.set_key(declared, false, test::kStart);
  std::vector<std::vector<std::uint8_t>> sent;
  for (std::uint8_t derivations = 0; derivations < 5; ++derivations) {
    SrtpKey derived = key(Suite::cm_128_80, 1);
    derived.material.back() ^= derivations;
    SrtpSender sender(derived);
    for (int step = 0; step < 2 * (derivations + 1); ++step) {
      std::vector<std::uint8_t> bytes(400);
      const Packet packet{
          .sequence = static_cast<std::uint16_t>(step << 14), .ssrc = 7, .payload = as_bytes("words")};
      bytes.resize(sender.protect(bytes.data(), write_packet(packet, bytes), false));
      if (step / 2 == derivations) sent.push_back(bytes);
    }
  }
  for (std::vector<std::uint8_t> bytes : sent) EXPECT_TRUE(receiver.unprotect(bytes, false, test::kStart));
  for (std::vector<std::uint8_t> bytes : sent) EXPECT_FALSE(receiver.unprotect(bytes, false, test::kStart));
}

TEST_P(Srtp, ForgeriesAndReplaysAreRefusedAndDoNoHarm) {
  const std::vector<std::uint8_t> old = next();
  EXPECT_EQ(as_text(old).find("words"), std::string_view::npos);
  EXPECT_TRUE(arrives(old));
  EXPECT_FALSE(arrives(old));
  roll_over();
  EXPECT_FALSE(arrives(old));
  std::vector<std::uint8_t> damaged = next();
  damaged[13] ^= 1;
  EXPECT_FALSE(arrives(damaged));
  for (std::size_t size = 0; size < damaged.size(); ++size)
    EXPECT_FALSE(arrives({old.begin(), old.begin() + static_cast<std::ptrdiff_t>(size)}));
  EXPECT_TRUE(arrives(next()));
}

TEST_P(Srtp, ARolloverDuringHoldIsCaughtUpWith) {
  roll_over();
  roll_over(false);
  EXPECT_TRUE(arrives(next()));
}

TEST_P(Srtp, ANewKeyMayStartTheCounterAgainOrKeepIt) {
  roll_over();
  const std::vector<std::uint8_t> late = next();
  rekey(2);
  EXPECT_TRUE(arrives(next()));
  EXPECT_TRUE(arrives(late));
  roll_over();
  rekey(3);
  roll_over(false);
  EXPECT_TRUE(arrives(next()));
}

TEST_P(Srtp, ANewSsrcMayStartTheCounterAgainOrKeepIt) {
  roll_over();
  ssrc = 8;
  roll_over(false);
  EXPECT_TRUE(arrives(next()));
  ssrc = 9;
  EXPECT_TRUE(arrives(next()));
}

TEST_P(Srtp, APeerThatMovesMayStartAgainUnderTheSameKeyOrCarryOn) {
  roll_over();
  receiver.set_key(key(GetParam(), 1), true, now);
  now += 1min;
  EXPECT_TRUE(arrives(next()));
  sender.emplace(key(GetParam(), 1));
  EXPECT_FALSE(arrives(next()));
  receiver.set_key(key(GetParam(), 1), true, now);
  EXPECT_TRUE(arrives(next()));
}

TEST_P(Srtp, AKeyIdentifierIsSteppedOver) {
  SrtpKey with_mki = key(GetParam(), 1);
  with_mki.mki_size = 2;
  receiver.set_key(with_mki, false, now);
  std::vector<std::uint8_t> packet = next();
  packet.insert(GetParam() <= Suite::gcm_128 ? packet.end() : packet.begin() + 17, {0, 1});
  EXPECT_TRUE(arrives(packet));
}

INSTANTIATE_TEST_SUITE_P(Suites, Srtp,
                         testing::Values(Suite::gcm_256, Suite::gcm_128, Suite::cm_256_80, Suite::cm_128_80,
                                         Suite::cm_128_32));

TEST(SrtpCiphers, TheLibraryTakesOpenSslsAfterItsOwnTestVectors) {
  EXPECT_EQ(start_srtp(), SrtpCiphers::openssl);
}

TEST(SecureLeg, AfterOurRolloverANewKeyOnEitherSideBringsANewSsrcThatAFreshReceiverCanRead) {
  for (const std::uint8_t ours : {3, 1}) {
    test::Simulation sim;
    mixer::Room& room = sim.add_room();
    test::Peer& peer = sim.join(room, "A", test::audio_format(codecs::AudioCodec::pcmu, 10));
    test::Peer& talker = sim.join(room, "B", test::audio_format(codecs::AudioCodec::pcmu));
    for (Duration time = 0s; time < 12min; time += 2s)  // Or the room would doze.
      sim.after(time, [&] { talker.session.send({.payload_type = 13}, 0, sim.now); });
    peer.config.security = SrtpKeys{key(Suite::gcm_128, 1), key(Suite::gcm_128, 2)};
    peer.configure(peer.config);
    sim.run(12min);
    const std::uint32_t first_ssrc = peer.down.rtp.back().packet().ssrc;
    peer.config.security = SrtpKeys{key(Suite::gcm_128, ours), key(Suite::gcm_128, 4)};
    peer.configure(peer.config);
    sim.run(1s);
    EXPECT_NE(peer.down.rtp.back().packet().ssrc, first_ssrc);
    SrtpReceiver fresh;
    fresh.set_key(key(Suite::gcm_128, ours), false, sim.now);
    EXPECT_EQ(fresh.unprotect(peer.down.rtp.back().bytes, false, sim.now), 12U + 80);
  }
}

}  // namespace
}  // namespace tercet::rtp

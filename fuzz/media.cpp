// The readers of packets and sound, alone and in a room.
#include "codecs/g711.hpp"
#include "codecs/h263.hpp"
#include "fuzz/targets.hpp"
#include "rtp/video/payload.hpp"
#include "tests/support/simulation.hpp"

namespace tercet::fuzz {
namespace {

using codecs::AudioCodec;
using rtp::Medium;

/// As a socket gives it, in a buffer of just its size.
void deliver(test::Peer& from, std::string_view bytes, bool control) {
  if (from.present && bytes.size() <= rtp::kMaxDatagram)
    from.up.send(control ? rtp::Channel::rtcp : rtp::Channel::rtp, rtp::as_bytes(bytes.empty() ? "." : bytes),
                 {});
}

void require_clean(const std::string& text) {
  require(codecs::t140::clean(text) == text, "text that is passed on is valid UTF-8");
}

void require_sound_output(const test::Peer& peer) {
  for (const test::Sent& sent : peer.down.rtp)
    require(sent.bytes.size() <= rtp::kMaxHeader + rtp::kMaxDatagram && rtp::parse_packet(sent.bytes),
            "we send RTP");
  for (const test::Sent& sent : peer.down.rtcp)
    require(rtp::rtcp_sender(sent.bytes).has_value(), "we send RTCP");
}

}  // namespace

void rtp_and_rtcp(std::string_view input) {
  test::Simulation sim;
  mixer::Room& room = sim.add_room();
  rtp::AudioFormat any = test::audio_format(AudioCodec::pcmu);
  for (const AudioCodec codec : {AudioCodec::pcma, AudioCodec::g722, AudioCodec::opus})
    any.incoming.push_back(test::audio_format(codec).incoming[0]);
  test::Peer& talker = sim.join(room, "A", any);
  const test::Peer& listener = sim.join(room, "B", test::audio_format(AudioCodec::pcma));
  each_step(input, [&](unsigned choice, std::string_view bytes) {
    deliver(talker, bytes, choice % 2 == 1);
    sim.run(choice / 2 % 4 * 20ms);
  });
  sim.run(200ms);
  require_sound_output(talker);
  require_sound_output(listener);
}

void real_time_text(std::string_view input) {
  test::Simulation sim;
  mixer::Room& room = sim.add_room();
  test::Peer& writer = sim.join(room, "A", test::text_format(true));
  test::Peer& honest = sim.join(room, "Honest", test::text_format(true));
  const test::Peer& aware = sim.join(room, "B", test::text_format(true));
  const test::Peer& unaware = sim.join(room, "C", test::text_format(false));
  sim.run(1s);
  honest.type("x");
  codecs::t140::Display display;
  each_step(input, [&](unsigned choice, std::string_view bytes) {
    deliver(writer, bytes, choice % 8 == 7);
    display.feed(codecs::t140::clean(bytes));
    sim.run(choice / 8 % 4 * 300ms);
  });
  sim.run(3s);
  require(aware.from("Honest").starts_with("x"), "one party cannot take another's text");
  require(display.text().find('\x1B') == std::string::npos, "no escape reaches a display");
  for (const test::Peer* reader : {&aware, &unaware}) {
    for (const auto& [author, text] : reader->read) require_clean(text);
  }
}

void video_payloads(std::string_view input) {
  for (const codecs::VideoCodec codec : {codecs::VideoCodec::h264, codecs::VideoCodec::h263}) {
    rtp::FrameBuilder builder;
    each_step(input, [&](unsigned choice, std::string_view text) {
      const std::vector<std::uint8_t> payload(text.begin(), text.end());
      rtp::starts_keyframe(codec, payload);
      codecs::h263::parse_header(payload);
      rtp::each_h264_unit(payload, [](Bytes unit, bool /*last*/) {
        codecs::h264::parse_sps(unit);
        codecs::h264::parse_sei(unit);
        codecs::h264::parameter_set_key(unit);
      });
      builder.add(codec, payload, choice % 4 == 3);
      if (choice % 2 == 0) return;
      rtp::packetize(codec, builder.take().bytes, [](Bytes piece, bool /*last*/) {
        require(piece.size() <= rtp::kMaxPayload, "a payload fits");
      });
    });
  }
}

/// A step is raw G.711, or codes that are made into tones, or text for the TTY.
void baudot(std::string_view input) {
  test::Simulation sim;
  mixer::Room& room = sim.add_room();
  test::Peer& reader = sim.join(room, "A", test::text_format(true));
  test::Peer& tty = sim.join(room, "T", test::audio_format(AudioCodec::pcmu));
  if (input.size() % 2 == 0) room.route(tty.leg, {.tty = mixer::TtyMode::on}, sim.now);
  codecs::tty::Modulator modem(codecs::tty::kUsualBitMs, 60, 40);
  std::uint32_t timestamp = 0;
  const auto send = [&](Bytes payload) {
    timestamp += static_cast<std::uint32_t>(payload.size());
    tty.session.send({.timestamp = timestamp, .payload = payload}, timestamp, sim.now);
    sim.run(20ms);
  };
  each_step(input, [&](unsigned choice, std::string_view bytes) {
    if (sim.now > test::kStart + 8s) return;
    if (choice % 5 == 0) send(rtp::as_bytes(bytes.substr(0, 960)));
    if (choice % 5 == 1) reader.type(bytes);
    if (choice % 5 == 2) sim.run(pause_of(bytes) / 4);
    for (std::size_t lost = choice % 5 == 3 ? bytes.size() : 0; lost > 0; --lost, timestamp += 160)
      tty.session.skip_sequence();
    for (const char code : bytes.substr(0, choice % 5 == 4 ? 12 : 0)) modem.send(code & 31);
    std::array<std::int16_t, 160> pcm{};
    for (std::array<std::uint8_t, 160> payload{}; modem.sounding(); send(payload)) {
      modem.render(pcm, codecs::tty::kRate);
      codecs::g711_encode(codecs::Law::mu, pcm, payload);
    }
  });
  sim.run(500ms);
  require_clean(reader.from("T"));
}

void whole_room(std::string_view input) {
  test::Simulation sim;
  sim.settings.video.max_height = 144;
  mixer::Room& room = sim.add_room();
  std::vector<rtp::PerMedium<test::Peer*>> parties;
  const rtp::VideoFormat video{.pli = true,
                               .nack = true,
                               .tmmbr = true,
                               .rtx_send_type = 104,
                               .rtx_receive_type = 104,
                               .numbering_id = 3,
                               .orientation_id = 4};
  const auto join = [&](unsigned kind) {
    test::Peer& text = sim.join(room, "P" + std::to_string(parties.size()), test::text_format(kind % 2 == 0),
                                {.forward_only = true});
    parties.push_back(
        {{&sim.add_stream(text, test::audio_format(AudioCodec::pcmu)), &sim.add_stream(text, video), &text}});
  };
  for (unsigned kind = 0; kind < 3; ++kind) join(kind);
  // Nothing may get out from this one.
  const std::string secret = "\U0001F510";
  test::Peer& monitor = sim.join(room, "M", test::text_format(true));
  mixer::Routing hidden{.hidden = true};
  hidden.reach[Medium::text].muted = true;
  room.route(monitor.leg, hidden, sim.now);
  monitor.type(secret);

  each_step(input, [&](unsigned choice, std::string_view rest) {
    const rtp::PerMedium<test::Peer*> party = parties[choice / 12 % parties.size()];
    test::Peer& text = *party[Medium::text];
    const unsigned bits = rest.empty() ? 0 : static_cast<std::uint8_t>(rest[0]);
    if (!text.present || sim.now > test::kStart + 20s) return;
    const unsigned action = choice % 12;
    if (action < 3) deliver(*party[rtp::kMedia[action]], rest, false);
    if (action == 3) deliver(*party[rtp::kMedia[rest.size() % 3]], rest, true);
    if (action == 4) text.type(rest);
    if (action == 5 && parties.size() < 6) join(bits);
    if (action == 6) {
      mixer::Routing routing{
          .waiting = (bits & 8) != 0,
          .messages = (bits & 16) != 0 ? std::optional(mixer::Writing::sms) : std::nullopt};
      routing.tty = (bits & 32) != 0 ? mixer::TtyMode::on : mixer::TtyMode::detect;
      routing.reach.fill({(bits & 1) != 0, (bits & 2) != 0, (bits & 4) != 0});
      if (bits >= 128)
        routing.reach[Medium::text].only_to = parties[rest.size() % parties.size()][Medium::text]->leg;
      room.route(text.leg, routing, sim.now);
    }
    if (action == 7)
      room.remark(text.leg, {bits % 2 == 0 ? "" : "Desk", codecs::t140::clean(rest), bits % 4 < 2, bits},
                  sim.now);
    if (action == 8) {
      test::Peer& stream = *party[rtp::kMedia[bits % 3]];
      room.close(stream.leg, stream.config.key(), sim.now);
      stream.up.deliver = nullptr;
      if (bits % 2 == 0) stream.configure(stream.config);
    }
    if (action == 9) {
      for (test::Peer* stream : party)
        std::tie(stream->present, stream->up.deliver) = std::pair(false, nullptr);
      text.leave();
    }
    if (action == 10) room.type(text.leg, codecs::t140::clean(rest), sim.now);
    sim.run(action == 11 ? pause_of(rest) / 4 : 5ms);
  });
  sim.run(1s);
  for (const rtp::PerMedium<test::Peer*>& party : parties) {
    for (const test::Peer* stream : party) require_sound_output(*stream);
    for (const auto& [author, words] : party[Medium::text]->read) {
      require_clean(words);
      require(words.find(secret) == std::string::npos || input.find("\x9F\x94") != std::string::npos ||
                  input.find('\x90') != std::string::npos,
              "a monitor is not read");
    }
    if (party[Medium::text]->present) room.leave(party[Medium::text]->leg, sim.now);
  }
  monitor.leave();
  require(room.empty(), "a room ends with its last leg");
}

}  // namespace tercet::fuzz

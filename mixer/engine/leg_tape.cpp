#include "mixer/engine/leg_tape.hpp"

namespace tercet::mixer {
namespace {

std::vector<std::uint8_t> describe(const rtp::StreamConfig& config) {
  std::string lines;
  const auto add = [&](std::optional<rtp::PayloadType> type, std::string_view name, int clock_rate) {
    if (type)
      lines += std::to_string(*type) + " " + std::string(name) + "/" + std::to_string(clock_rate) + "\n";
  };
  const auto* video = std::get_if<rtp::VideoFormat>(&config.format);
  if (const auto* audio = std::get_if<rtp::AudioFormat>(&config.format)) {
    // Where the two directions give a number different meanings, the later line counts.
    add(audio->type, codecs::info(audio->codec).name, codecs::info(audio->codec).clock_rate);
    for (const rtp::AudioFormat::Incoming& each : audio->incoming) {
      const std::array<std::string_view, 3> names{codecs::info(each.codec).name, "CN", "telephone-event"};
      add(each.type, names[static_cast<std::size_t>(each.kind)], each.clock_rate);
    }
  } else if (const auto* text = std::get_if<rtp::TextFormat>(&config.format)) {
    for (const rtp::TextFormat::Types& types : {text->send, text->receive}) {
      add(types.t140, "t140", 1000);
      add(types.red, "red", 1000);
    }
  } else {
    for (const auto type : {std::optional(video->receive_type), video->second_receive_type})
      add(type, video->codec == codecs::VideoCodec::h264 ? "H264" : "H263-1998", 90000);
  }
  std::vector<std::uint8_t> body(lines.c_str(), lines.c_str() + lines.size() + 1);
  if (video == nullptr) return body;
  for (const std::vector<std::uint8_t>& unit : video->parameter_sets) {
    std::ranges::copy(codecs::h264::kStartCode, std::back_inserter(body));
    std::ranges::copy(unit, std::back_inserter(body));
  }
  return body;
}

}  // namespace

void LegTape::Track::on_datagram(rtp::Channel channel, bool sent, Bytes plain, const Address& peer,
                                 Time time) {
  TapeEntry entry = head;
  entry.time = time;
  if (!format_written) {
    entry.kind = TapeEntry::Kind::format;
    entry.address = local;
    format_written = tape->write(entry, format);
    if (!format_written) return;
  }
  entry.kind = TapeEntry::Kind::datagram;
  entry.channel = channel;
  entry.sent = sent;
  entry.address = peer;
  tape->write(entry, plain);
}

LegTape::LegTape(Tape& tape, LegRef leg) : tape_(tape), leg_(leg) {
  for (const rtp::Medium medium : rtp::kMedia) {
    tracks_[medium].tape = &tape;
    tracks_[medium].head = {.medium = medium, .room = leg.room, .leg = leg.leg};
  }
}

void LegTape::attach() {
  for (const rtp::Medium medium : rtp::kMedia) {
    Track& track = tracks_[medium];
    const bool with_sent =
        medium == rtp::Medium::text || (medium == rtp::Medium::audio && (plays_sound_ || gets_tones_));
    if (track.session != nullptr) track.session->show_to(on_ ? &track : nullptr, with_sent);
  }
}

void LegTape::turn(bool on) {
  on_ = on;
  attach();
}

void LegTape::open(rtp::StreamKey stream, const Address& local) {
  if (stream.lane == 0) tracks_[stream.medium].local = local;
}

void LegTape::configure(const rtp::StreamConfig& config, rtp::Session& session) {
  if (config.lane != 0) return;
  Track& track = tracks_[config.medium()];
  track.session = &session;
  track.format = describe(config);
  track.format_written = false;
  attach();
}

void LegTape::close(rtp::StreamKey stream) {
  if (stream.lane == 0) tracks_[stream.medium].session = nullptr;
}

void LegTape::route(const Routing& routing) {
  const Reach<LegId>& text = routing.reach[rtp::Medium::text];
  withheld_ = text.muted || text.held;
  only_to_ = text.only_to.value_or(LegId());
  plays_sound_ = routing.sound != nullptr;
  gets_tones_ = routing.tty == TtyMode::detect ? gets_tones_ : routing.tty != TtyMode::never;
  attach();
}

void LegTape::write_text(TapeEntry entry, const std::string& name, const std::string& text) {
  if (!on_) return;
  entry.kind = TapeEntry::Kind::text;
  entry.medium = rtp::Medium::text;
  entry.room = leg_.room;
  entry.leg = leg_.leg;
  entry.time = Clock::now();
  const std::string body = name + '\0' + text;
  tape_.write(entry, rtp::as_bytes(body));
}

void LegTape::note(const Notice& notice) {
  if (notice.kind == Notice::Kind::text)
    write_text({.author = notice.ssrc, .only_to = only_to_, .withheld = withheld_}, notice.author,
               notice.content);
  if (notice.kind != Notice::Kind::tty || !notice.tty.detected) return;
  gets_tones_ = true;
  attach();
}

void LegTape::note(const Remark& remark) {
  write_text({.sent = true, .author = remark.writer, .only_to = remark.to_all ? LegId() : leg_.leg},
             remark.author, remark.text);
}

}  // namespace tercet::mixer

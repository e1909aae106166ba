#include "control/export/contents.hpp"

#include <nlohmann/json.hpp>

#include "control/sip/syntax.hpp"

namespace tercet::exporting {
namespace {

using nlohmann::json;
using store::capture::Item;

/// Calls `use` if the item is a note of that kind.
template <class Use>
void with_note(const Item& item, std::string_view kind, const Use& use) try {
  const std::string_view text = rtp::as_text(item.payload);
  if (item.kind != Item::Kind::note || !text.starts_with(R"({"note":")" + std::string(kind) + '"')) return;
  // Notes have only whole numbers, and another might not fit where it is read into one.
  const auto plain = [](int depth, json::parse_event_t /*event*/, json& value) {
    return depth < 4 && !value.is_number_float();
  };
  use(json::parse(text, plain));
} catch (const json::exception&) {  // NOLINT(bugprone-empty-catch)
  // The rest of the recording is still of use.
}

std::optional<std::uint64_t> party_in(const json& value) {
  return value.is_null() ? std::nullopt : std::optional(value.get<std::uint64_t>());
}

}  // namespace

std::optional<Streams::Found> Streams::take(const Item& item) {
  with_note(item, "stream", [&](const json& note) {
    Stream stream{note.at("party")};
    for (const auto& [number, type] : note.at("types").items()) {
      const std::string name = type;
      const int key = sip::to_number<int>(number).value_or(-1);
      for (const codecs::AudioCodecInfo& codec : codecs::kAudioCodecs) {
        if (name.starts_with(codec.name)) stream.audio[key] = codec.codec;
      }
      if (name.starts_with("H26"))
        stream.video[key] = name.starts_with("H264") ? codecs::VideoCodec::h264 : codecs::VideoCodec::h263;
    }
    const std::string hex = note.at("parameter_sets");
    for (std::size_t at = 0; at + 1 < hex.size(); at += 2)
      std::from_chars(&hex[at], &hex[at] + 2, stream.parameter_sets.emplace_back(), 16);
    by_port_[note.at("port")] = std::move(stream);
  });
  const auto found = item.kind == Item::Kind::datagram && !rtp::is_rtcp(item.payload)
                         ? by_port_.find(item.local_port)
                         : by_port_.end();
  const std::optional<rtp::Packet> packet =
      found != by_port_.end() ? rtp::parse_packet(item.payload) : std::nullopt;
  if (!packet) return std::nullopt;
  const Stream& stream = found->second;
  if (const auto audio = stream.audio.find(packet->payload_type); audio != stream.audio.end())
    return Found{stream.party, *packet, audio->second};
  if (const auto video = stream.video.find(packet->payload_type); video != stream.video.end())
    return Found{stream.party, *packet, {}, video->second, stream.parameter_sets};
  return std::nullopt;
}

Contents Contents::read(std::istream& recording) {
  Contents contents;
  Streams streams;
  store::capture::Reader reader(recording);
  while (const std::optional<Item> item = reader.next()) {
    if (item->kind == Item::Kind::other) continue;
    if (contents.start == Duration()) contents.start = item->time;
    contents.end = std::max(contents.end, item->time);
    with_note(*item, "recording", [](const json& note) {
      if (note.at("format") > store::capture::kFormat)
        throw std::runtime_error("the recording is from a later release of Tercet");
    });
    with_note(*item, "gap", [&](const json& note) {
      contents.gaps.insert_or_assign(note.at("from"), Gap{note.at("to"), note.at("cause")});
    });
    with_note(*item, "text", [&](const json& note) {
      contents.transcript.add({party_in(note.at("party")), note.at("author"), note.at("name"),
                               party_in(note.at("only_to")), note.at("withheld")},
                              note.at("text").get<std::string>(), item->time);
    });
    const std::optional<Streams::Found> found = streams.take(*item);
    if (!found) continue;
    Party& party = contents.parties[found->party];
    party = {std::min(party.first, item->time), std::max(party.last, item->time),
             party.has_video || found->video};
    if (!found->audio) continue;
    contents.voices.emplace(found->party, item->sent);
    contents.sample_rate = std::max(contents.sample_rate, codecs::info(*found->audio).sample_rate);
  }
  contents.bytes = reader.offset();
  return contents;
}

}  // namespace tercet::exporting

#include "control/sdp/description.hpp"

#include <openssl/evp.h>

#include <algorithm>

#include "rtp/wire.hpp"

namespace tercet::sdp {
namespace {

using sip::same;
using sip::take_until;
using sip::take_word;
using sip::to_number;

constexpr rtp::PayloadType kLastType = 127;

Format static_format(rtp::PayloadType type) {
  if (type == 13) return {type, "CN", 8000};
  if (type == 34) return {type, "H263", 90000};
  for (const codecs::AudioCodecInfo& codec : codecs::kAudioCodecs) {
    if (codec.payload_type == type && type < 96) return {type, std::string(codec.name), codec.clock_rate};
  }
  return {type};
}

bool read_media_line(std::string_view line, Media& media) {
  media.kind = take_word(line);
  std::string_view ports = take_word(line);
  const std::optional<std::uint16_t> port = to_number<std::uint16_t>(take_until(ports, '/'));
  media.protocol = take_word(line);
  media.format_list = line;
  media.port = port.value_or(0);
  while (!line.empty()) {
    const auto type = to_number<rtp::PayloadType>(take_word(line));
    if (type && *type <= kLastType && media.find(*type) == nullptr)
      media.formats.push_back(static_format(*type));
  }
  if (port && !media.protocol.empty()) return true;
  media = {.kind = media.kind.empty() ? "application" : media.kind, .protocol = "RTP/AVP"};
  return false;
}

void read_format_attribute(std::string_view name, std::string_view value, Media& media) {
  constexpr std::size_t kMaxFeedback = 16;
  const std::string_view which = take_word(value);
  for (Format& format : media.formats) {
    if (which != "*" && to_number<rtp::PayloadType>(which) != format.type) continue;
    if (name == "rtcp-fb" && format.feedback.size() < kMaxFeedback)
      format.feedback.push_back(sip::lowercase(value.substr(0, 64)));
    if (name == "fmtp" && which != "*") format.fmtp = value;
    if (name != "rtpmap" || which == "*") continue;
    std::string_view encoding = value;
    format.name = sip::trim(take_until(encoding, '/'));
    format.clock_rate = to_number<int>(sip::trim(take_until(encoding, '/'))).value_or(format.clock_rate);
    format.channels = encoding;
  }
}

void read_attribute(std::string_view line, Media& media) {
  const std::string name = sip::lowercase(sip::trim(take_until(line, ':')));
  if (name == "rtpmap" || name == "fmtp" || name == "rtcp-fb") {
    read_format_attribute(name, line, media);
  } else if (name == "sendrecv" || name == "sendonly" || name == "recvonly" || name == "inactive") {
    media.sends = name.starts_with("send");
    media.receives = name.find("recv") != std::string::npos;
  } else {
    media.attributes.push_back({name, std::string(sip::trim(line))});
  }
}

void read_bandwidth(std::string_view line, Media& media) {
  const std::string_view kind = take_until(line, ':');
  const std::optional<int> value = to_number<int>(sip::trim(line));
  if (!value || *value <= 0) return;
  if (same(kind, "TIAS")) media.bandwidth = value;
  if (same(kind, "AS") || same(kind, "CT")) media.bandwidth = std::min(*value, 1'000'000) * 1000;
}

std::string address_line(const std::string& host) {
  return (host.find(':') == std::string::npos ? "IN IP4 " : "IN IP6 ") + host + "\r\n";
}

void write_media(const Media& media, const std::string& session_host, std::string& out) {
  out += "m=" + media.kind + " " + std::to_string(media.port) + " " + media.protocol;
  for (const Format& format : media.formats) out += " " + std::to_string(format.type);
  if (media.formats.empty()) out += " " + (media.format_list.empty() ? "0" : media.format_list);
  out += "\r\n";
  if (media.port != 0 && media.host != session_host) out += "c=" + address_line(media.host);
  if (media.bandwidth) out += "b=AS:" + std::to_string(*media.bandwidth / 1000) + "\r\n";
  for (const Format& format : media.formats) {
    const std::string type = std::to_string(format.type) + " ";
    out += "a=rtpmap:" + type + format.name + "/" + std::to_string(format.clock_rate);
    out += (format.channels.empty() ? "" : "/") + format.channels + "\r\n";
    if (!format.fmtp.empty()) out += "a=fmtp:" + type + format.fmtp + "\r\n";
    for (const std::string& feedback : format.feedback)
      out.append("a=rtcp-fb:").append(type).append(feedback).append("\r\n");
  }
  for (const auto& [name, value] : media.attributes)
    out.append("a=").append(name).append(value.empty() ? "" : ":").append(value).append("\r\n");
  if (media.port == 0) return;
  constexpr std::array<std::string_view, 4> kDirections{"inactive", "recvonly", "sendonly", "sendrecv"};
  out.append("a=").append(kDirections[(media.sends ? 2 : 0) + (media.receives ? 1 : 0)]).append("\r\n");
}

}  // namespace

std::optional<int> Format::number(std::string_view parameter) const {
  return to_number<int>(sip::Parameters(fmtp).get(parameter));
}

bool Media::has(std::string_view name) const {
  return std::ranges::find(attributes, name, &Attribute::name) != attributes.end();
}

std::string_view Media::get(std::string_view name) const {
  const auto found = std::ranges::find(attributes, name, &Attribute::name);
  return found == attributes.end() ? std::string_view() : found->value;
}

const Format* Media::find(std::string_view codec) const {
  const auto found = std::ranges::find_if(formats, [&](const Format& format) { return format.is(codec); });
  return found == formats.end() ? nullptr : &*found;
}

const Format* Media::find(rtp::PayloadType type) const {
  const auto found = std::ranges::find(formats, type, &Format::type);
  return found == formats.end() ? nullptr : &*found;
}

Format& Media::add(Format format) {
  format.type = numbers.pick(format, *this);
  return formats.emplace_back(std::move(format));
}

std::optional<Description> Description::parse(std::string_view text, std::string& error) {
  Description description;
  Media session;
  bool has_version = false;
  std::size_t unreadable = 0;
  for (std::size_t count = 0; !text.empty() && error.empty(); ++count) {
    // A lone CR or NUL also ends a line, so that nothing we echo can hold one.
    const std::size_t end = std::min(text.find_first_of(std::string_view("\r\n\0", 3)), text.size());
    std::string_view line = sip::trim(text.substr(0, end));
    text.remove_prefix(std::min(end + (text.substr(end).starts_with("\r\n") ? 2 : 1), text.size()));
    if (count == kMaxLines)
      error = "the session description has more than " + std::to_string(kMaxLines) + " lines";
    if (line.size() < 2 || line[1] != '=') continue;
    const char type = line[0];
    line = sip::trim(line.substr(2));
    Media& section = description.media.empty() ? session : description.media.back();
    has_version = has_version || type == 'v';
    if (type == 'a') read_attribute(line, section);
    if (type == 'b') read_bandwidth(line, section);
    if (type == 'c') {
      take_word(line);
      take_word(line);
      section.host = take_until(line, '/');
    }
    if (type != 'm') continue;
    Media& media =
        description.media.emplace_back(Media{.sends = session.sends, .receives = session.receives});
    unreadable += read_media_line(line, media) ? 0 : 1;  // It counts as refused, and the rest goes on.
    if (description.media.size() > kMaxMediaLines)
      error = "there are more than " + std::to_string(kMaxMediaLines) + " m-lines";
  }
  if (error.empty() && !has_version && description.media.empty())
    error = "the body is not a session description";
  if (error.empty() && unreadable > 0 && unreadable == description.media.size())
    error = "no m-line has a valid port and protocol";
  if (!error.empty()) return std::nullopt;
  for (Media& media : description.media) {
    if (media.host.empty()) media.host = session.host;
    if (!media.bandwidth) media.bandwidth = session.bandwidth;
    media.attributes.insert(media.attributes.end(), session.attributes.begin(), session.attributes.end());
  }
  return description;
}

std::string Description::to_string() const {
  std::string out =
      "v=0\r\no=- " + std::to_string(id) + " " + std::to_string(version) + " " + address_line(host);
  // A session that began without media keeps its origin, but must not look as if it were on hold.
  const auto live = std::ranges::find_if(media, [](const Media& each) { return each.port != 0; });
  const std::string& connection = host == kNoHost && live != media.end() ? live->host : host;
  out += "s=Tercet\r\nc=" + address_line(connection) + "t=0 0\r\n";
  for (const Media& each : media) write_media(each, connection, out);
  return out;
}

std::vector<std::uint8_t> from_base64(std::string text) {
  while (text.ends_with('=')) text.pop_back();
  const std::size_t size = text.size() * 3 / 4;
  text.append((4 - text.size() % 4) % 4, '=');
  std::vector<std::uint8_t> bytes(text.size());
  const bool valid =
      EVP_DecodeBlock(bytes.data(), rtp::as_bytes(text).data(), static_cast<int>(text.size())) >= 0;
  bytes.resize(valid ? size : 0);
  return bytes;
}

}  // namespace tercet::sdp

#include "tests/faults/teletype.hpp"

#include <set>

#include "tests/support/simulation.hpp"

namespace tercet::faults {
namespace {

/// Whether `meant` is `shown`, in which each `X` strikes out one or more of the characters before it.
bool reads_as(std::string_view shown, std::string_view meant) {
  std::set<std::size_t> read{0};  // How much of `meant` may stand on the display.
  std::size_t longest = 0;
  for (const char character : shown) {
    std::set<std::size_t> next;
    for (const std::size_t length : read) {
      longest = std::max(longest, length);
      if (length < meant.size() && meant[length] == character) next.insert(length + 1);
    }
    for (std::size_t length = 0; character == 'X' && length <= longest; ++length) next.insert(length);
    if (character == 'X') longest = 0;
    read = std::move(next);
  }
  return read.contains(meant.size());
}

}  // namespace

Teletype::Teletype(Internet& internet, Rooms& rooms, mixer::LegRef leg)
    : internet_(internet), address_(internet.new_address()) {
  internet.bind(address_, [this](std::vector<std::uint8_t>& bytes, const Address& /*from*/) {
    if (!rtp::is_rtcp(bytes)) hear(rtp::parse_packet(bytes).value().payload);
  });
  rooms.join(leg, {.name = "tty"});
  rooms.route(leg, {.tty = mixer::TtyMode::on});
  rooms.open(leg, rtp::Medium::audio, address_);
  rooms.configure(leg, {.path = {address_, address_, true, address_},
                        .format = test::audio_format(codecs::AudioCodec::pcmu)});
}

void Teletype::hear(Bytes payload) {
  std::vector<std::int16_t> pcm(payload.size());
  codecs::g711_decode(codecs::Law::mu, payload, pcm);
  std::vector<codecs::tty::Demodulator::Frame> frames;
  demodulator_.feed(pcm, frames);
  for (const auto& frame : frames) {
    last_shown_ = internet_.now;
    const std::optional<char> character = decoder_.decode(frame.code);
    if (character && *character != '\b') display_ += *character;
    if (character == '\b' && !display_.empty()) display_.pop_back();
  }
}

std::string Teletype::breach(const Keystrokes& typed, const focus::Transcript& open) const {
  std::map<std::string, std::string> meant;
  std::string owner;  // The first author has no heading.
  for (const focus::Passage& passage : open.passages()) {
    if (!passage.source.party || passage.source.withheld) continue;
    if (owner.empty()) owner = passage.source.name;
    for (const char byte : passage.text) {
      if (byte == ',' || (byte & 0xC0) == 0xC0) meant[passage.source.name] += byte == ',' ? ',' : '\'';
    }
  }
  std::map<std::string, std::string> shown;
  std::string word;
  for (const char character : display_) {
    if (character == ':') owner = sip::lowercase(word);
    if (character == ',' || character == '\'') shown[owner] += character;
    word += character;
    if (std::isalpha(character) == 0) word.clear();
    if (word == "XXX") shown[owner] += 'X';
  }
  for (const std::string& name : typed.names) {
    if (!reads_as(shown[name], meant[name]))
      return std::string(name).append(" has ").append(shown[name]).append(" for ").append(meant[name]);
  }
  return "";
}

}  // namespace tercet::faults

#include "bench/load/media/text_probe.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "codecs/t140.hpp"

namespace tercet::load {
namespace {

using rtp::Medium;

/// Alphabets are runs of Chinese characters, of which there are enough.
constexpr std::uint32_t kFirstLetter = 0x4E00;
constexpr std::uint64_t kLetters = 128;
constexpr std::uint32_t kLossMark = 0xFFFD;
/// A line ends this often, which lets a bridge that merges text into one stream change author.
constexpr std::uint64_t kLineLength = 8;
constexpr std::size_t kRemembered = 1024;
constexpr std::size_t kLongestLabel = 256;
constexpr std::size_t kMostAuthors = 1024;

std::string utf8(std::uint32_t code) {
  return {static_cast<char>(0xE0 | code >> 12), static_cast<char>(0x80 | (code >> 6 & 0x3F)),
          static_cast<char>(0x80 | (code & 0x3F))};
}

}  // namespace

std::string party_name(int seat) { return fmt::format("Party{:03}", seat + 1); }

TextProbe::TextProbe(rtp::Session& session, TextStage& stage, int seat, Pace pace, Tally& tally)
    : session_(session),
      stage_(stage),
      seat_(static_cast<std::size_t>(seat)),
      tally_(tally),
      keys_per_second_(pace.keys_per_second),
      random_(pace.seed),
      sources_(stage.typists.size()),
      stream_(session, [this](const rtp::ReceivedText& text) { on_text(text); }, 0s) {
  ++stage.present;
}

void TextProbe::type(Time now) {
  if (seat_ >= stage_.typists.size() || !tally_.window.holds(now)) return;
  const auto pause = [&](double least, double most) {
    return std::chrono::duration_cast<Duration>(1s * std::uniform_real_distribution(least, most)(random_) /
                                                keys_per_second_);
  };
  if (!next_key_) next_key_ = now + pause(0, 1);
  TextStage::Typist& typist = stage_.typists[seat_];
  std::string keys;
  for (; *next_key_ <= now; *next_key_ += pause(0.5, 1.5)) {
    if (typist.times.size() < kRemembered) typist.times.emplace_back();
    typist.times[typist.typed % kRemembered] = now;
    keys += utf8(static_cast<std::uint32_t>(kFirstLetter + seat_ * kLetters + typist.typed % kLetters));
    if (++typist.typed % kLineLength == 0) keys += codecs::t140::kNewLine;
    tally_.media[Medium::text].expected += static_cast<std::uint64_t>(stage_.present - 1);
  }
  if (!keys.empty()) stream_.type(keys, now);
  if (*next_key_ + 100ms < tally_.window.until || typist.typed % kLineLength == 0 || keys.empty()) return;
  stream_.type(codecs::t140::kNewLine, now);  // The last line ends too.
}

void TextProbe::on_text(const rtp::ReceivedText& text) {
  const Bytes bytes = rtp::as_bytes(text.text);
  for (std::size_t i = 0; i < bytes.size(); ++i) {
    if (bytes[i] < 0x80) {
      if (!std::exchange(in_label_, true)) label_.clear();
      if (label_.size() < kLongestLabel) label_ += text.text[i];
    }
    if ((bytes[i] & 0xF0) != 0xE0) continue;
    const std::uint32_t code =
        (bytes[i] & 0x0FU) << 12 | (bytes[i + 1] & 0x3FU) << 6 | (bytes[i + 2] & 0x3FU);
    if (code == kLossMark) ++marks_[marks_.size() < kMostAuthors ? text.author : std::nullopt];
    if (code < kFirstLetter || (code - kFirstLetter) / kLetters >= sources_.size()) continue;
    in_label_ = false;
    on_character((code - kFirstLetter) / kLetters, (code - kFirstLetter) % kLetters, text.author);
  }
}

bool TextProbe::attributed(std::size_t seat, rtp::TextAuthor author) {
  if (!author)
    return stage_.present <= 2 || label_.find(party_name(static_cast<int>(seat))) != std::string::npos;
  // The bridge may number authors as it likes, but each must keep one number and have it alone.
  Source& source = sources_[seat];
  if (!source.author && std::ranges::find(sources_, author, &Source::author) == sources_.end())
    source.author = author;
  return source.author == author;
}

bool TextProbe::take_mark(Source& source) {
  const std::uint64_t marks = marks_[std::nullopt] + (source.author ? marks_[source.author] : 0);
  return std::exchange(source.marks_seen, marks) != marks;
}

void TextProbe::on_character(std::size_t seat, std::uint64_t letter, rtp::TextAuthor author) {
  MediumTally& text = tally_.media[Medium::text];
  if (seat == seat_) {
    ++text.echoed;
    return;
  }
  if (!attributed(seat, author)) ++tally_.characters_misattributed;
  Source& source = sources_[seat];
  const TextStage::Typist& typist = stage_.typists[seat];
  const std::uint64_t skipped = (letter + kLetters - source.next % kLetters) % kLetters;
  const std::uint64_t number = source.next + skipped;
  if (number >= typist.typed) {  // It has not been typed again yet, so it is an old one.
    ++tally_.characters_repeated;
    return;
  }
  if (skipped > 0 && take_mark(source)) tally_.characters_marked += skipped;
  source.next = number + 1;
  ++text.arrived;
  // Text that has waited longer than is remembered gets the oldest time that is.
  const std::uint64_t timed =
      std::max(number, typist.typed - std::min<std::uint64_t>(typist.typed, kRemembered));
  text.delay.add(session_.last_heard() - typist.times[timed % kRemembered]);
}

void TextProbe::finish(Time now) {
  stream_.flush(now);
  for (std::size_t seat = 0; seat < sources_.size(); ++seat) {
    if (seat != seat_ && take_mark(sources_[seat]))
      tally_.characters_marked += stage_.typists[seat].typed - sources_[seat].next;
  }
}

}  // namespace tercet::load

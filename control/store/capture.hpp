// Recordings as pcapng. Interface 0 has media as IP packets. Interface 1 has text for a named Wireshark
// dissector: SIP, SDP, and notes in JSON. Times are since 1970.
#pragma once

#include <filesystem>
#include <fstream>

#include "rtp/address.hpp"
#include "rtp/time.hpp"
#include "rtp/wire.hpp"

namespace tercet::store::capture {

/// Of the notes.
inline constexpr int kFormat = 1;
/// Wireshark's own limit. Longer text is cut.
inline constexpr std::size_t kMaxPacket = 256 * std::size_t{1024};

struct Way {
  Address local;
  Address peer;
  bool sent = false;
  bool tcp = false;
};

// Each appends whole blocks.
void put_header(std::string& out);
void put_datagram(std::string& out, Duration time, const Way& way, Bytes payload);
void put_text(std::string& out, Duration time, std::string_view dissector, std::string_view text,
              const Way& way = {});

struct Span {
  Duration from;
  Duration to;
};
/// Takes the media out of whole blocks. Nothing if there were none.
std::optional<Span> drop_datagrams(std::string& blocks);

struct Item {
  enum class Kind : std::uint8_t { other, datagram, note };

  Kind kind = Kind::other;
  Duration time{};
  bool sent = false;
  std::uint16_t local_port = 0;
  Bytes payload;  ///< Valid until the next item is read.
};

/// Reads what the functions above wrote, as far as it is whole.
class Reader {
 public:
  explicit Reader(std::istream& input) : input_(input) {}

  std::optional<Item> next();
  /// The end of the last whole block.
  [[nodiscard]] std::uint64_t offset() const { return offset_; }

 private:
  std::istream& input_;
  std::string block_;
  std::uint64_t offset_ = 0;
};

}  // namespace tercet::store::capture

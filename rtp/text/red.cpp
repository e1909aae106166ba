#include "rtp/text/red.hpp"

namespace tercet::rtp {

std::optional<std::vector<TextBlock>> parse_red(Bytes payload, PayloadType t140) {
  std::size_t copies = 0;
  while (4 * copies < payload.size() && payload[4 * copies] == (0x80 | t140)) ++copies;
  if (copies > kMaxGenerations || 4 * copies >= payload.size() || payload[4 * copies] != t140)
    return std::nullopt;

  std::vector<TextBlock> blocks;
  blocks.reserve(copies + 1);
  std::string_view data = as_text(payload.subspan(4 * copies + 1));
  for (std::size_t i = 0; i < copies; ++i) {
    const std::uint32_t header = read32(&payload[4 * i]);
    const std::size_t size = header & 0x3FF;
    if (size > data.size()) return std::nullopt;
    blocks.push_back({static_cast<std::uint16_t>(header >> 10 & 0x3FFF), std::string(data.substr(0, size))});
    data.remove_prefix(size);
  }
  blocks.push_back({0, std::string(data)});
  return blocks;
}

std::string write_red(std::span<const TextBlock> blocks, PayloadType t140) {
  std::string payload;
  for (const TextBlock& block : blocks.first(blocks.size() - 1)) {
    std::array<std::uint8_t, 4> header{};
    write32(header.data(), (0x80U | t140) << 24 | std::uint32_t{block.age} << 10 |
                               static_cast<std::uint32_t>(block.bytes.size()));
    payload += as_text(header);
  }
  payload += static_cast<char>(t140);
  for (const TextBlock& block : blocks) payload += block.bytes;
  return payload;
}

}  // namespace tercet::rtp

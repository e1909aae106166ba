// G.711 companding as vector kernels. The output must be at least as long as the input.
#pragma once

#include <cstdint>
#include <span>

namespace tercet::codecs {

enum class Law : std::uint8_t { mu, a };

void g711_encode(Law law, std::span<const std::int16_t> pcm, std::span<std::uint8_t> codes);
void g711_decode(Law law, std::span<const std::uint8_t> codes, std::span<std::int16_t> pcm);

}  // namespace tercet::codecs

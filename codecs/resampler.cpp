#include "codecs/resampler.hpp"

#include <speex/speex_resampler.h>

#include <algorithm>
#include <new>

namespace tercet::codecs {

Resampler::Resampler(int from_rate, int to_rate)
    : state_(speex_resampler_init(1, static_cast<spx_uint32_t>(from_rate), static_cast<spx_uint32_t>(to_rate),
                                  SPEEX_RESAMPLER_QUALITY_VOIP, nullptr),
             speex_resampler_destroy) {
  if (!state_) throw std::bad_alloc();
}

void Resampler::convert(std::span<const std::int16_t> in, std::span<std::int16_t> out) {
  auto taken = static_cast<spx_uint32_t>(in.size());
  auto made = static_cast<spx_uint32_t>(out.size());
  speex_resampler_process_int(state_.get(), 0, in.data(), &taken, out.data(), &made);
  std::ranges::fill(out.subspan(made), 0);
}

}  // namespace tercet::codecs

// A G.711 code is a tiny float: three bits of exponent and four of mantissa. So the CPU's conversion
// between integer and float finds the segment, with no table and no branch.
#include "codecs/g711.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "codecs/g711.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace tercet::codecs::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

constexpr int kMuBias = 132;
constexpr int kMantissaShift = 19;             // Leaves four bits of a float's mantissa.
constexpr int kFirstSegment = (127 + 7) << 4;  // The float exponent of 128, above those four bits.

template <class D, class V>
HWY_INLINE V to_code(D d, V magnitude) {
  const hn::RebindToFloat<D> real;
  return hn::Sub(hn::ShiftRight<kMantissaShift>(hn::BitCast(d, hn::ConvertTo(real, magnitude))),
                 hn::Set(d, kFirstSegment));
}

/// The middle of the code's interval.
template <class D, class V>
HWY_INLINE V to_magnitude(D d, V code) {
  const hn::RebindToFloat<D> real;
  const auto bits = hn::ShiftLeft<kMantissaShift>(hn::Add(code, hn::Set(d, kFirstSegment)));
  return hn::ConvertTo(d, hn::BitCast(real, hn::Or(bits, hn::Set(d, 1 << (kMantissaShift - 1)))));
}

template <class D>
HWY_INLINE void encode_lanes(D d, Law law, const std::int16_t* pcm, std::uint8_t* codes) {
  const auto sample = hn::PromoteTo(d, hn::LoadU(hn::Rebind<std::int16_t, D>(), pcm));
  const auto negative = hn::ShiftRight<31>(sample);
  auto code = hn::And(negative, hn::Set(d, 0x80));
  if (law == Law::mu) {
    const auto biased = hn::Min(hn::Add(hn::Abs(sample), hn::Set(d, kMuBias)), hn::Set(d, 32767));
    code = hn::Xor(hn::Or(code, to_code(d, biased)), hn::Set(d, 0xFF));
  } else {
    const auto magnitude = hn::Xor(sample, negative);
    const auto linear = hn::Lt(magnitude, hn::Set(d, 256));
    code = hn::Or(code, hn::IfThenElse(linear, hn::ShiftRight<4>(magnitude), to_code(d, magnitude)));
    code = hn::Xor(code, hn::Set(d, 0xD5));
  }
  const hn::Rebind<std::uint8_t, D> bytes;
  hn::StoreU(hn::DemoteTo(bytes, code), bytes, codes);
}

template <class D>
HWY_INLINE void decode_lanes(D d, Law law, const std::uint8_t* codes, std::int16_t* pcm) {
  const auto wire = hn::PromoteTo(d, hn::LoadU(hn::Rebind<std::uint8_t, D>(), codes));
  const auto plain = hn::Xor(wire, hn::Set(d, law == Law::mu ? 0xFF : 0xD5));
  const auto code = hn::And(plain, hn::Set(d, 0x7F));
  auto magnitude = to_magnitude(d, code);
  if (law == Law::mu) {
    magnitude = hn::Sub(magnitude, hn::Set(d, kMuBias));
  } else {
    magnitude = hn::IfThenElse(hn::Lt(code, hn::Set(d, 16)), hn::Add(hn::ShiftLeft<4>(code), hn::Set(d, 8)),
                               magnitude);
  }
  const hn::Rebind<std::int16_t, D> samples;
  hn::StoreU(hn::DemoteTo(samples, hn::IfThenElse(hn::Eq(plain, code), magnitude, hn::Neg(magnitude))),
             samples, pcm);
}

void encode(Law law, const std::int16_t* pcm, std::uint8_t* codes, std::size_t count) {
  const hn::ScalableTag<std::int32_t> d;
  std::size_t i = 0;
  for (; i + hn::Lanes(d) <= count; i += hn::Lanes(d)) encode_lanes(d, law, pcm + i, codes + i);
  for (; i < count; ++i) encode_lanes(hn::CappedTag<std::int32_t, 1>(), law, pcm + i, codes + i);
}

void decode(Law law, const std::uint8_t* codes, std::int16_t* pcm, std::size_t count) {
  const hn::ScalableTag<std::int32_t> d;
  std::size_t i = 0;
  for (; i + hn::Lanes(d) <= count; i += hn::Lanes(d)) decode_lanes(d, law, codes + i, pcm + i);
  for (; i < count; ++i) decode_lanes(hn::CappedTag<std::int32_t, 1>(), law, codes + i, pcm + i);
}

}  // namespace tercet::codecs::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace tercet::codecs {

HWY_EXPORT(encode);
HWY_EXPORT(decode);

void g711_encode(Law law, std::span<const std::int16_t> pcm, std::span<std::uint8_t> codes) {
  HWY_DYNAMIC_DISPATCH(encode)(law, pcm.data(), codes.data(), pcm.size());
}

void g711_decode(Law law, std::span<const std::uint8_t> codes, std::span<std::int16_t> pcm) {
  HWY_DYNAMIC_DISPATCH(decode)(law, codes.data(), pcm.data(), codes.size());
}

}  // namespace tercet::codecs
#endif

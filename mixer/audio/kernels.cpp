#include "mixer/audio/kernels.hpp"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "mixer/audio/kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace tercet::mixer::kernels::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using Wide = hn::CappedTag<std::int32_t, kLanes>;
using Narrow = hn::Rebind<std::int16_t, Wide>;
using Real = hn::Rebind<float, Wide>;

HWY_INLINE hn::Vec<Wide> widen(const std::int16_t* samples) {
  return hn::PromoteTo(Wide(), hn::LoadU(Narrow(), samples));
}

void add(std::int32_t* sum, const std::int16_t* frame, std::size_t count) {
  const Wide d;
  for (std::size_t i = 0; i < count; i += hn::Lanes(d)) {
    hn::StoreU(hn::Add(hn::LoadU(d, sum + i), widen(frame + i)), d, sum + i);
  }
}

std::int32_t subtract(const std::int32_t* sum, const std::int16_t* own, std::int16_t* out,
                      std::size_t count) {
  const Wide d;
  auto greatest = hn::Zero(d);
  for (std::size_t i = 0; i < count; i += hn::Lanes(d)) {
    const auto others = hn::Sub(hn::LoadU(d, sum + i), widen(own + i));
    greatest = hn::Max(greatest, hn::Abs(others));
    hn::StoreU(hn::DemoteTo(Narrow(), others), Narrow(), out + i);
  }
  return hn::GetLane(hn::MaxOfLanes(d, greatest));
}

void subtract_scaled(const std::int32_t* sum, const std::int16_t* own, Ramp ramp, std::int16_t* out,
                     std::size_t count) {
  const Wide d;
  const Real real;
  const auto low = hn::Set(real, std::min(ramp.from, ramp.to));
  const auto high = hn::Set(real, std::max(ramp.from, ramp.to));
  for (std::size_t i = 0; i < count; i += hn::Lanes(d)) {
    const auto line =
        hn::MulAdd(hn::Iota(real, static_cast<float>(i)), hn::Set(real, ramp.step), hn::Set(real, ramp.from));
    const auto others = hn::ConvertTo(real, hn::Sub(hn::LoadU(d, sum + i), widen(own + i)));
    const auto scaled = hn::NearestInt(hn::Mul(others, hn::Min(hn::Max(line, low), high)));
    hn::StoreU(hn::DemoteTo(Narrow(), scaled), Narrow(), out + i);
  }
}

std::int32_t greatest_magnitude(const std::int16_t* frame, std::size_t count) {
  const Wide d;
  auto greatest = hn::Zero(d);
  for (std::size_t i = 0; i < count; i += hn::Lanes(d))
    greatest = hn::Max(greatest, hn::Abs(widen(frame + i)));
  return hn::GetLane(hn::MaxOfLanes(d, greatest));
}

}  // namespace tercet::mixer::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace tercet::mixer::kernels {

HWY_EXPORT(add);
HWY_EXPORT(subtract);
HWY_EXPORT(subtract_scaled);
HWY_EXPORT(greatest_magnitude);

void accumulate(std::span<std::int32_t> sum, std::span<const std::int16_t> frame) {
  HWY_DYNAMIC_DISPATCH(add)(sum.data(), frame.data(), sum.size());
}

std::int32_t mix_minus(std::span<const std::int32_t> sum, std::span<const std::int16_t> own,
                       std::span<std::int16_t> out) {
  return HWY_DYNAMIC_DISPATCH(subtract)(sum.data(), own.data(), out.data(), sum.size());
}

void mix_minus_scaled(std::span<const std::int32_t> sum, std::span<const std::int16_t> own, Ramp gain,
                      std::span<std::int16_t> out) {
  HWY_DYNAMIC_DISPATCH(subtract_scaled)(sum.data(), own.data(), gain, out.data(), sum.size());
}

std::int32_t peak(std::span<const std::int16_t> frame) {
  return HWY_DYNAMIC_DISPATCH(greatest_magnitude)(frame.data(), frame.size());
}

}  // namespace tercet::mixer::kernels
#endif

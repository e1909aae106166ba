// One frame through each vector kernel, at 8 and 48 kHz.
#include "mixer/audio/kernels.hpp"

#include <benchmark/benchmark.h>

#include "codecs/g711.hpp"
#include "tests/support/signals.hpp"

namespace tercet::bench {
namespace {

struct Frame {
  explicit Frame(const benchmark::State& state)
      : own(test::tone(440, 9000, 8000, static_cast<std::size_t>(state.range(0)))) {}

  test::Samples own;
  test::Samples out = own;
  std::vector<std::int32_t> sum = std::vector<std::int32_t>(own.size(), 20000);
  std::vector<std::uint8_t> codes = std::vector<std::uint8_t>(own.size());
};

template <void (*kernel)(Frame&)>
void run(benchmark::State& state) {
  Frame frame(state);
  while (state.KeepRunning()) {
    kernel(frame);
    benchmark::ClobberMemory();
  }
}

void accumulate(Frame& frame) { mixer::kernels::accumulate(frame.sum, frame.own); }
void mix_minus(Frame& frame) { mixer::kernels::mix_minus(frame.sum, frame.own, frame.out); }
void limit(Frame& frame) {
  mixer::kernels::mix_minus_scaled(frame.sum, frame.own, {1, -0.001F, 0.5F}, frame.out);
}
void encode(Frame& frame) { codecs::g711_encode(codecs::Law::mu, frame.own, frame.codes); }
void decode(Frame& frame) { codecs::g711_decode(codecs::Law::mu, frame.codes, frame.out); }

BENCHMARK(run<accumulate>)->Name("kernel/accumulate")->Arg(160)->Arg(960);
BENCHMARK(run<mix_minus>)->Name("kernel/mix_minus")->Arg(160)->Arg(960);
BENCHMARK(run<limit>)->Name("kernel/limit")->Arg(160)->Arg(960);
BENCHMARK(run<encode>)->Name("kernel/g711_encode")->Arg(160);
BENCHMARK(run<decode>)->Name("kernel/g711_decode")->Arg(160);

}  // namespace
}  // namespace tercet::bench

#include "bench/load/verdict.hpp"

#include <fmt/core.h>

namespace tercet::load {
namespace {

using rtp::Medium;

constexpr double kMostOwnCpu = 90;
/// Half a frame. Beyond it our own unevenness makes the bridge's jitter buffers grow.
constexpr double kMostLatenessMs = 10;

double percent(std::uint64_t part, std::uint64_t whole) {
  return whole == 0 ? 0 : 100 * static_cast<double>(part) / static_cast<double>(whole);
}

std::string find_bottleneck(const Result& result) {
  if (result.out_of_ports) return "it ran out of ports or file descriptors";
  if (result.own_cpu > kMostOwnCpu) return fmt::format("it used {:.0f} % of its core", result.own_cpu);
  if (result.own_overflows > 0)
    return fmt::format("it did not read {} packets in time", result.own_overflows);
  const double late = result.own_lateness.percentile(0.99);
  return late > kMostLatenessMs ? fmt::format("1 % of its packets left {:.0f} ms late or more", late) : "";
}

void judge_medium(const Result& result, Medium medium, std::vector<std::string>& failures) {
  const Plan& plan = result.plan;
  const MediumTally& tally = result.tally.media[medium];
  const auto fail = [&](const std::string& what) {
    failures.push_back(fmt::format("{}: {}", rtp::name_of(medium), what));
  };
  const double allowed = plan.limits.loss_percent + 100 * plan.loss;
  const double longest = plan.limits.delay_ms[medium] + static_cast<double>(plan.jitter / 1.0ms);
  if (const double delay = tally.delay.percentile(0.99); delay > longest)
    fail(fmt::format("delay of {:.1f} ms, over {:g} ms", delay, longest));
  if (tally.arrived > 0 && tally.delay.count() == 0)
    fail("nothing came soon enough to be recognised and timed");
  // Only forwarded video shows what we dropped on the way to the bridge as gaps on the way back.
  const double gaps_allowed = medium == Medium::video ? allowed : plan.limits.loss_percent;
  if (packet_loss_percent(tally) > gaps_allowed)
    fail(fmt::format("{:.2f} % of packets lost, over {:g} %", packet_loss_percent(tally), gaps_allowed));
  if (medium == Medium::video && plan.loss == 0 && result.tally.decoded_seconds_missing > 0)
    fail(fmt::format("a decoded composite stood still for {} s", result.tally.decoded_seconds_missing));
  if (tally.echoed > 0) fail(fmt::format("parties got their own back {} times", tally.echoed));
  if (percent(tally.missing(), tally.expected) > allowed) {
    constexpr rtp::PerMedium<std::string_view> kMissing{
        {"pips were not heard", "seconds had no new picture", "characters did not arrive"}};
    fail(fmt::format("{} of {} {}", tally.missing(), tally.expected, kMissing[medium]));
  }
}

}  // namespace

double packet_loss_percent(const MediumTally& tally) {
  const auto lost = static_cast<std::uint64_t>(std::max<std::int64_t>(tally.packets_lost, 0));
  return percent(lost, lost + tally.packets_received);
}

std::uint64_t silently_lost(const Tally& tally) {
  const std::uint64_t missing = tally.media[Medium::text].missing();
  return missing - std::min(missing, tally.characters_marked);
}

Verdict judge(const Result& result) {
  const Tally& tally = result.tally;
  const Limits& limits = result.plan.limits;
  Verdict verdict{.bottleneck = find_bottleneck(result)};
  std::vector<std::string>& failures = verdict.failures;
  if (result.interrupted) failures.emplace_back("the run was interrupted");
  for (const auto& [cause, calls] : tally.failures)
    failures.push_back(fmt::format("{} of {} calls failed: {}", calls, result.plan.legs(), cause));
  if (const double setup = tally.setup.percentile(0.99); setup > limits.setup_ms)
    failures.push_back(fmt::format("set-up took {:.1f} ms, over {} ms", setup, limits.setup_ms));
  for (const Medium medium : rtp::kMedia) judge_medium(result, medium, failures);
  for (const auto& [count, what] : {std::pair(silently_lost(tally), "were lost with no mark"),
                                    {tally.characters_repeated, "came twice or out of order"},
                                    {tally.characters_misattributed, "came under the wrong source"}}) {
    if (count > 0) failures.push_back(fmt::format("text: {} characters {}", count, what));
  }
  if (result.plan.server_pid && result.measured() && !result.server)
    failures.emplace_back("the server's process has gone");
  if (limits.cpu_percent && result.server && result.server->cpu_percent > *limits.cpu_percent)
    failures.push_back(fmt::format("the server used {:.1f} % of a core, over {} %",
                                   result.server->cpu_percent, *limits.cpu_percent));
  return verdict;
}

}  // namespace tercet::load

// What a run measured.
#pragma once

#include "bench/load/plan.hpp"
#include "bench/load/tally.hpp"

namespace tercet::load {

enum class Phase : std::uint8_t { calling, settling, measuring, draining, hanging_up };

constexpr std::string_view name_of(Phase phase) {
  return std::array<std::string_view, 5>{"calling", "settling", "measuring", "draining",
                                         "hanging up"}[static_cast<std::size_t>(phase)];
}

/// One second of a run. CPU is in percent of one core.
struct Sample {
  double seconds = 0;
  Phase phase = Phase::calling;
  int legs = 0;
  int failed = 0;
  double packets_sent = 0;
  double packets_received = 0;
  double own_cpu = 0;
  std::optional<double> server_cpu;
  std::optional<double> server_mb;
};

struct Result {
  struct Server {
    double cpu_percent = 0;
    double resident_kb = 0;            ///< At the end of the window.
    std::optional<double> kb_per_leg;  ///< Its growth since before the first call.
  };

  [[nodiscard]] double seconds() const { return (tally.window.until - tally.window.from) / 1.0s; }
  [[nodiscard]] bool measured() const { return tally.window.from < tally.window.until; }
  [[nodiscard]] double us_per_leg(double cpu_percent) const {
    return cpu_percent * 1e4 / std::max(tally.calls_connected, 1);
  }

  Plan plan;
  Tally tally;
  std::vector<Sample> samples;  ///< Thinned out if the run is long.
  std::optional<Server> server;
  double own_cpu = 0;
  Histogram own_lateness;  ///< How long after they were due our packets left.
  std::uint64_t own_overflows = 0;
  bool out_of_ports = false;
  bool interrupted = false;
};

}  // namespace tercet::load

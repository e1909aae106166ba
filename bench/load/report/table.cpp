#include <fmt/format.h>

#include "bench/load/report/report.hpp"

namespace tercet::load {
namespace {

using rtp::Medium;
using std::to_string;

std::string milliseconds(const Histogram& times, double share) {
  const double value = times.percentile(share);
  return times.count() == 0 ? "-" : fmt::format("{:.{}f}", value, value < 10 ? 2 : 1);
}

Table time_table(const Result& run) {
  Table table{{"Time, ms", "p50", "p99", "max", "samples"}};
  const auto add = [&](const std::string& name, const Histogram& times) {
    table.push_back({name, milliseconds(times, 0.5), milliseconds(times, 0.99), milliseconds(times, 1),
                     to_string(times.count())});
  };
  add("call set-up", run.tally.setup);
  for (const Medium medium : rtp::kMedia) {
    if (run.plan.has(medium))
      add(fmt::format("added to {}", rtp::name_of(medium)), run.tally.media[medium].delay);
  }
  return table;
}

Table content_table(const Result& run) {
  constexpr rtp::PerMedium<const char*> kItems{{"audio: pips", "video: seconds", "text: characters"}};
  Table table{{"Content", "expected", "missing", "echoed", "packets sent", "received", "lost, %"}};
  for (const Medium medium : rtp::kMedia) {
    const MediumTally& tally = run.tally.media[medium];
    if (!run.plan.has(medium)) continue;
    table.push_back({kItems[medium], to_string(tally.expected), to_string(tally.missing()),
                     to_string(tally.echoed), to_string(tally.packets_sent),
                     to_string(tally.packets_received), fmt::format("{:.2f}", packet_loss_percent(tally))});
  }
  return table;
}

Table cost_table(const Result& run) {
  const auto whole = [](double value) { return fmt::format("{:.0f}", value); };
  const auto tenths = [](double value) { return fmt::format("{:.1f}", value); };
  Table table{{"Cost", "% of a core", "us per leg and second", "memory, MB", "KB per leg"},
              {"server", "-", "-", "-", "-"},
              {"load tool", tenths(run.own_cpu), whole(run.us_per_leg(run.own_cpu)), "-", "-"}};
  if (const std::optional<Result::Server>& server = run.server) {
    table[1] = {"server", tenths(server->cpu_percent), whole(run.us_per_leg(server->cpu_percent)),
                tenths(server->resident_kb / 1024), server->kb_per_leg ? tenths(*server->kb_per_leg) : "-"};
  }
  return table;
}

Table search_table(const Report& report) {
  Table table{{"Search", "rooms", "legs", "server, % of a core", "load tool, %"}};
  for (const Result& run : report.runs) {
    const Verdict verdict = judge(run);
    table.push_back({verdict.passed()             ? "passed"
                     : verdict.bottleneck.empty() ? verdict.failures[0]
                                                  : "the load tool fell behind",
                     to_string(run.plan.rooms), to_string(run.plan.legs()),
                     run.server ? fmt::format("{:.1f}", run.server->cpu_percent) : "-",
                     fmt::format("{:.1f}", run.own_cpu)});
  }
  return table;
}

}  // namespace

std::string describe(const Plan& plan) {
  std::vector<std::string> media;
  std::vector<std::string_view> codecs;
  codecs.reserve(plan.phone.capabilities.audio_codecs.size());
  for (const codecs::AudioCodec codec : plan.phone.capabilities.audio_codecs)
    codecs.push_back(codecs::info(codec).name);
  if (plan.has(Medium::audio))
    media.push_back(
        fmt::format("{} with {} talking", fmt::join(codecs, " and "), std::min(plan.talkers, plan.parties)));
  if (plan.has(Medium::video)) media.push_back(fmt::format("H.264 at {} kbit/s", plan.video_bitrate / 1000));
  if (plan.has(Medium::text))
    media.push_back(fmt::format("text with {} typing {:g} a second", std::min(plan.typists, plan.parties),
                                plan.keys_per_second));
  if (plan.phone.capabilities.keying.required) media.emplace_back("SRTP");
  if (plan.loss > 0) media.push_back(fmt::format("{:g} % loss", 100 * plan.loss));
  if (plan.jitter > 0s) media.push_back(fmt::format("{:g} ms jitter", plan.jitter / 1.0ms));
  return fmt::format("{}, {} x {} parties for {:g} s, seed {}: {}", plan.target, plan.rooms, plan.parties,
                     plan.duration / 1.0s, plan.seed, fmt::join(media, ", "));
}

std::vector<Table> tables_of(const Report& report) {
  const Result& run = report.main_run();
  std::vector<Table> tables;
  if (run.measured()) tables = {time_table(run), content_table(run), cost_table(run)};
  if (report.capacity) tables.push_back(search_table(report));
  return tables;
}

std::vector<std::string> conclusions_of(const Report& report) {
  const Result& run = report.main_run();
  const Verdict verdict = judge(run);
  std::vector<std::string> lines = verdict.failures;
  std::string first =
      verdict.passed() ? fmt::format("Passed, with {} calls", run.tally.calls_connected) : "Failed";
  if (!verdict.bottleneck.empty())
    first = "No verdict: the load tool was the bottleneck: " + verdict.bottleneck;
  if (const std::optional<Capacity>& capacity = report.capacity) {
    const int rooms = capacity->highest_passed;
    first = capacity->unknown.empty()
                ? fmt::format("Capacity: {} rooms, {} legs", rooms, rooms * run.plan.parties)
                : "No capacity figure: " + capacity->unknown;
  }
  lines.insert(lines.begin(), first);
  if (run.tally.characters_marked > 0)
    lines.push_back(fmt::format("text: {} missing characters had a loss mark in their place",
                                run.tally.characters_marked));
  for (const Medium medium : rtp::kMedia) {
    if (run.measured() && run.plan.has(medium) && run.tally.media[medium].expected == 0)
      lines.push_back(fmt::format("{}: the content was not checked, since no party had any to receive",
                                  rtp::name_of(medium)));
  }
  if (run.measured() && !run.plan.server_pid)
    lines.emplace_back("The server's cost is not known. If it runs on this machine, give --server-pid");
  return lines;
}

std::string to_text(const Report& report) {
  std::string text = describe(report.main_run().plan) + "\n\n";
  for (const Table& table : tables_of(report)) {
    std::vector<std::size_t> widths(table[0].size());
    for (const auto& row : table) {
      for (std::size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], row[i].size());
    }
    for (const auto& row : table) {
      text += fmt::format("{:<{}}", row[0], widths[0]);
      for (std::size_t i = 1; i < row.size(); ++i) text += fmt::format("{:>{}}", row[i], widths[i] + 3);
      text += '\n';
    }
    text += '\n';
  }
  return text + fmt::format("{}\n", fmt::join(conclusions_of(report), "\n  "));
}

}  // namespace tercet::load

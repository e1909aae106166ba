#include <nlohmann/json.hpp>

#include "bench/load/report/report.hpp"

namespace tercet::load {
namespace {

using Json = nlohmann::ordered_json;
using rtp::Medium;

/// Fields may be added under this number, but none is removed or changes its meaning.
constexpr int kVersion = 1;

Json or_null(const std::optional<double>& value) { return value ? Json(*value) : Json(); }
Json or_null(const std::string& text) { return text.empty() ? Json() : Json(text); }

Json times_of(const Histogram& times) {
  const auto at = [&](double share) { return times.count() == 0 ? Json() : Json(times.percentile(share)); };
  return {{"p50", at(0.5)}, {"p99", at(0.99)}, {"max", at(1)}, {"samples", times.count()}};
}

Json media_of(const Result& run) {
  Json media = Json::object();
  for (const Medium medium : rtp::kMedia) {
    const MediumTally& tally = run.tally.media[medium];
    if (!run.plan.has(medium)) continue;
    media[std::string(rtp::name_of(medium))] = {{"delay_ms", times_of(tally.delay)},
                                                {"expected", tally.expected},
                                                {"missing", tally.missing()},
                                                {"echoed", tally.echoed},
                                                {"packets_sent", tally.packets_sent},
                                                {"packets_received", tally.packets_received},
                                                {"loss_percent", packet_loss_percent(tally)}};
  }
  if (run.plan.has(Medium::text)) {
    media["text"].update(Json{{"lost_silently", silently_lost(run.tally)},
                              {"repeated", run.tally.characters_repeated},
                              {"misattributed", run.tally.characters_misattributed}});
  }
  return media;
}

Json server_of(const Result& run) {
  if (!run.server) return {};
  return {{"cpu_percent", run.server->cpu_percent},
          {"cpu_us_per_leg", run.us_per_leg(run.server->cpu_percent)},
          {"memory_kb", run.server->resident_kb},
          {"memory_kb_per_leg", or_null(run.server->kb_per_leg)}};
}

Json json_of(const Result& run) {
  const Verdict verdict = judge(run);
  Json timeline = Json::array();
  for (const Sample& sample : run.samples) {
    timeline.push_back({{"seconds", sample.seconds},
                        {"phase", name_of(sample.phase)},
                        {"legs", sample.legs},
                        {"packets_sent", sample.packets_sent},
                        {"packets_received", sample.packets_received},
                        {"tool_cpu_percent", sample.own_cpu},
                        {"server_cpu_percent", or_null(sample.server_cpu)},
                        {"server_memory_mb", or_null(sample.server_mb)}});
  }
  return {{"description", describe(run.plan)},
          {"rooms", run.plan.rooms},
          {"parties", run.plan.parties},
          {"seed", run.plan.seed},
          {"seconds", run.seconds()},
          {"passed", verdict.passed()},
          {"failures", verdict.failures},
          {"calls",
           {{"connected", run.tally.calls_connected},
            {"failed", run.tally.calls_failed},
            {"setup_ms", times_of(run.tally.setup)}}},
          {"media", media_of(run)},
          {"server", server_of(run)},
          {"tool",
           {{"bottleneck", or_null(verdict.bottleneck)},
            {"cpu_percent", run.own_cpu},
            {"cpu_us_per_leg", run.us_per_leg(run.own_cpu)},
            {"lateness_ms", times_of(run.own_lateness)}}},
          {"timeline", timeline}};
}

}  // namespace

std::string to_json(const Report& report) {
  Json json{{"version", kVersion}};
  json.update(json_of(report.main_run()));
  if (const std::optional<Capacity>& capacity = report.capacity) {
    const auto figure = [&](int each) {
      return capacity->unknown.empty() ? Json(capacity->highest_passed * each) : Json();
    };
    json["capacity"] = {{"rooms", figure(1)},
                        {"legs", figure(report.main_run().plan.parties)},
                        {"unknown_because", or_null(capacity->unknown)},
                        {"runs", Json::array()}};
    for (const Result& run : report.runs) json["capacity"]["runs"].push_back(json_of(run));
  }
  return json.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

}  // namespace tercet::load

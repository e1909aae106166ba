#include <fmt/core.h>

#include "bench/load/report/plot.hpp"
#include "bench/load/report/report.hpp"

namespace tercet::load {
namespace {

constexpr std::string_view kHead = R"(<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>Tercet load report</title>
<style>
body { font: 15px/1.5 system-ui, sans-serif; max-width: 62em; margin: 2em auto; padding: 0 1em; color: #1a1a1a; background: #fff }
table { border-collapse: collapse; margin: 1.5em 0; font-variant-numeric: tabular-nums }
th, td { padding: .2em .9em; text-align: right; border-bottom: 1px solid #ccc }
tr > :first-child { text-align: left; padding-left: 0; min-width: 9em }
.plots { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(26em, 100%), 1fr)); gap: 1.5em }
figure { margin: 0 } figcaption { font-weight: 600 } svg { font-size: 11px }
.grid { stroke: #ddd } .line { fill: none; stroke-width: 2 }
</style>
<main>
)";

std::string escaped(std::string_view text) {
  std::string safe;
  for (const char each : text) {
    const bool special = std::string_view("<>&\"'").find(each) != std::string_view::npos;
    safe += special ? fmt::format("&#{};", static_cast<int>(each)) : std::string(1, each);
  }
  return safe;
}

std::string to_html(const Table& table) {
  std::string html = "<table>";
  for (const auto& row : table) {
    html += "<tr>";
    for (const std::string& cell : row)
      html += fmt::format("<{0}>{1}</{0}>", &row == table.data() ? "th" : "td", escaped(cell));
    html += "</tr>\n";
  }
  return html + "</table>\n";
}

Plot distribution(const std::string& title, const Histogram& times) {
  Plot plot{title + ", ms", "percentile", {{}}};
  for (int half = 0; half <= 200 && times.count() > 0; ++half)
    plot.lines[0].points.emplace_back(half / 2.0, times.percentile(half / 200.0));
  return plot;
}

std::vector<Plot> plots_of(const Report& report) {
  const Result& run = report.main_run();
  const auto over_time = [&](const char* name, auto Sample::* field) {
    Plot::Line line{name};
    for (const Sample& sample : run.samples) {
      if (const std::optional<double> value = sample.*field) line.points.emplace_back(sample.seconds, *value);
    }
    return line;
  };
  std::vector<Plot> plots;
  if (report.capacity) {
    plots.push_back({"CPU against load, % of a core", "legs", {{"server"}, {"load tool"}}});
    for (const Result& each : report.runs) {
      if (each.server) plots[0].lines[0].points.emplace_back(each.plan.legs(), each.server->cpu_percent);
      plots[0].lines[1].points.emplace_back(each.plan.legs(), each.own_cpu);
    }
    for (Plot::Line& line : plots[0].lines) std::ranges::sort(line.points);
  }
  for (const rtp::Medium medium : rtp::kMedia)
    plots.push_back(
        distribution(fmt::format("Delay added to {}", rtp::name_of(medium)), run.tally.media[medium].delay));
  plots.push_back(distribution("Call set-up", run.tally.setup));
  plots.push_back({"Legs", "seconds", {over_time("", &Sample::legs)}});
  plots.push_back(
      {"Packets a second",
       "seconds",
       {over_time("sent", &Sample::packets_sent), over_time("received", &Sample::packets_received)}});
  plots.push_back({"CPU, % of a core",
                   "seconds",
                   {over_time("server", &Sample::server_cpu), over_time("load tool", &Sample::own_cpu)}});
  plots.push_back({"Server memory, MB", "seconds", {over_time("", &Sample::server_mb)}});
  return plots;
}

}  // namespace

std::string to_html(const Report& report) {
  const std::vector<std::string> conclusions = conclusions_of(report);
  std::string html = fmt::format("{}<h1>{}</h1>\n<p>{}</p>\n", kHead, escaped(conclusions[0]),
                                 escaped(describe(report.main_run().plan)));
  for (const std::string& reason : std::span(conclusions).subspan(1))
    html += "<p><strong>" + escaped(reason) + "</strong></p>\n";
  for (const Table& table : tables_of(report)) html += to_html(table);
  html += "<div class=\"plots\">\n";
  for (const Plot& plot : plots_of(report)) html += to_svg(plot);
  return html + "</div>\n</main>\n</html>\n";
}

}  // namespace tercet::load

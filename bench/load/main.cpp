// The command line of `tercet-load`.
#include <fmt/core.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>

#include "bench/load/process.hpp"
#include "bench/load/report/report.hpp"
#include "bench/load/run.hpp"
#include "control/cli/flags.hpp"
#include "control/config/values.hpp"

namespace tercet::load {
namespace {

using cli::between;
using config::UsageError;
using rtp::Medium;

constexpr int kToolWasBottleneck = 3;

struct Options {
  Plan plan;
  cli::PhoneOptions phone;
  std::string ports;
  double loss_percent = 0;
  double jitter_ms = 0;
  double seconds = 10;
  int video_kbits = 600;
  bool find_capacity = false;
  int max_rooms = 100'000;
  std::string json;
  std::string html;
  bool quiet = false;
};

void add_flags(CLI::App& app, Options& options) {
  Plan& plan = options.plan;
  const cli::FlagAdder flag{app};
  app.add_option("URI", plan.target,
                 "Such as 'sip:load{room}@127.0.0.1:5060'; {room} and {party} count from 1")
      ->required();
  app.option_defaults()->group("Load");
  flag("--rooms", plan.rooms, "N", "(10, or 1 if the URI has no {room})")->check(between(1, 100'000));
  flag("--parties", plan.parties, "N", "In each room (3)")->check(between(1, 999));
  flag("--rate", plan.calls_per_second, "N", "New calls a second (100)")->check(between(0.1, 100'000));
  flag("--duration", options.seconds, "SECONDS", "Measure this long once all calls are up (10)")
      ->check(between(2, 86'400));
  flag("--talkers", plan.talkers, "N|all", "Parties in a room who talk at once, in turns of 4 s (1)")
      ->transform([](const std::string& text) { return text == "all" ? "999" : text; })
      ->check(between(0, 999));
  flag("--speech", plan.speech_file, "FILE", "A sound file for them to say (synthetic babble)");
  flag("--noise", plan.noise_dbov, "DBOV", "Every party's background noise (-66)")->check(between(-120, -30));
  flag("--typists", plan.typists, "N", "Parties in a room who type (3)")
      ->check(between(0, TextStage::kMaxTypists));
  flag("--typing-speed", plan.keys_per_second, "N", "Characters a second, each (5)")
      ->check(between(0.1, 100));
  flag("--video-bitrate", options.video_kbits, "KBIT/S", "(600)")->check(between(50, 8000));
  cli::add_loss_flag(app, options.loss_percent);
  flag("--jitter", options.jitter_ms, "MS", "Hold each RTP packet to the bridge back by up to this long")
      ->check(between(0, 500));
  flag("--seed", plan.seed, "N", "For speech, timing, loss and jitter (1)");
  app.option_defaults()->group("Calls");
  cli::add_phone_flags(app, options.phone, "audio,text", "given to a room's parties in turn (pcmu)");
  flag("--rtp-ports", options.ports, "FIRST-LAST", "Local ports for media, two per stream (30000-59999)");

  app.option_defaults()->group("Thresholds; times are 99th percentiles");
  const CLI::Validator limit = between(0, 1e6);
  flag("--max-setup", plan.limits.setup_ms, "MS", "(1000)")->check(limit);
  flag("--max-audio-delay", plan.limits.delay_ms[Medium::audio], "MS", "(200)")->check(limit);
  flag("--max-video-delay", plan.limits.delay_ms[Medium::video], "MS", "(200)")->check(limit);
  flag("--max-text-delay", plan.limits.delay_ms[Medium::text], "MS", "(500)")->check(limit);
  flag("--max-loss", plan.limits.loss_percent, "PERCENT", "Of packets and of content, beyond --loss (1)")
      ->check(between(0, 100));
  flag("--max-cpu", plan.limits.cpu_percent, "PERCENT", "The server's, of one core")->check(limit);
  CLI::Option* search = app.add_flag("--find-capacity", options.find_capacity,
                                     "Search from --rooms for the most that meet them");
  flag("--max-rooms", options.max_rooms, "N", "Search no higher")->check(between(1, 100'000))->needs(search);

  app.option_defaults()->group("Reports");
  flag("--server-pid", plan.server_pid, "PID", "Whose cost to measure (the local process on the URI's port)")
      ->check(between(1, 1 << 22));
  flag("--json", options.json, "FILE", "Write the report as JSON; - prints it in place of the table");
  flag("--html", options.html, "FILE", "Write the report as one page with plots");
  flag("--save-audio", plan.audio_folder, "FOLDER",
       "Save up to a minute of what one party heard and the others said");
  app.add_flag("--quiet", options.quiet, "Show no progress");
}

std::optional<int> find_server(const phone::PhoneSettings& phone) {
  const sip::Uri& hop = phone.proxy ? *phone.proxy : phone.target;
  const auto port = static_cast<std::uint16_t>(hop.port != 0 ? hop.port : hop.scheme == "sips" ? 5061 : 5060);
  const std::optional<Address> address =
      Address::from_host(hop.host == "localhost" ? "127.0.0.1" : hop.host, port);
  return address ? find_listener(*address) : std::nullopt;
}

void complete_plan(Options& options, bool rooms_given) {
  Plan& plan = options.plan;
  if (options.phone.codecs.empty()) options.phone.codecs = {"pcmu"};
  if (plan.uri(0, 0).find_first_of("{}") != std::string::npos)
    throw UsageError("the URI may hold {room} and {party}, and nothing else in braces");
  plan.phone = cli::phone_settings(options.phone, plan.uri(0, 0));
  if (!plan.target.starts_with(plan.phone.target.scheme + ":")) plan.target.insert(0, "sip:");
  if (plan.target.find("{room}") == std::string::npos) {
    if ((rooms_given && plan.rooms > 1) || options.find_capacity)
      throw UsageError(
          "every call would go to one room. Put {room} in the URI, as in 'sip:load{room}@127.0.0.1:5060'");
    plan.rooms = 1;
  }
  if (!options.ports.empty()) plan.ports = config::to_ports(options.ports);
  plan.loss = options.loss_percent / 100;
  plan.jitter = std::chrono::duration_cast<Duration>(options.jitter_ms * 1ms);
  plan.duration = std::chrono::duration_cast<Duration>(options.seconds * 1s);
  plan.video_bitrate = 1000 * options.video_kbits;
  if (options.find_capacity) plan.rooms = std::min(plan.rooms, options.max_rooms);
  if (plan.rooms > most_rooms(plan)) {
    throw UsageError(
        fmt::format("these calls need {} ports and as many open files, and there is room for {} rooms. See "
                    "--rtp-ports and `ulimit -n`",
                    2 * plan.streams(), most_rooms(plan)));
  }
  if (!sip::Uri::parse(plan.uri(most_rooms(plan), plan.parties)))
    throw UsageError("the URI is not valid for every room and party");
  const auto is_emergency = [&](int room) {
    return sip::Uri::parse(plan.uri(room, 0)).value_or(sip::Uri()).is_service();
  };
  const int rooms = options.find_capacity ? std::min(options.max_rooms, most_rooms(plan)) : plan.rooms;
  const bool is_meant = is_emergency(0);
  for (int room = 1; room < rooms && !is_meant; ++room) {
    if (is_emergency(room))
      throw UsageError(plan.uri(room, 0) + " is an emergency number. Put a word before {room}");
  }
  if (plan.server_pid && !usage_of(*plan.server_pid))
    throw UsageError(fmt::format("--server-pid: there is no process {}", *plan.server_pid));
  if (!plan.server_pid) plan.server_pid = find_server(plan.phone);
  if (plan.limits.cpu_percent && !plan.server_pid)
    throw UsageError("--max-cpu needs the server on this machine, and --server-pid");
  if (!plan.has(Medium::audio) && !(plan.audio_folder + plan.speech_file).empty())
    throw UsageError("--speech and --save-audio need audio among the --media");
}

/// Called with nothing before the run too, so that a bad path does not cost its results. That keeps the file
/// as it is.
void write_file(const std::string& path, const std::string& text) {
  if (path.empty() || path == "-") return;
  std::ofstream file(path, text.empty() ? std::ios::app : std::ios::trunc);
  if (!(file << text << std::flush))
    throw std::system_error(errno, std::generic_category(), "cannot write " + path);
}

void show_progress(const Plan& plan, const Sample& sample) {
  const bool in_place = isatty(STDERR_FILENO) != 0;
  fmt::print(
      stderr, "{}{:4.0f} s  {:<10}  {}/{} legs, {} failed, {:.0f} packets/s out, {:.0f} in, CPU {:.0f} %{}{}",
      in_place ? "\x1b[K" : "", sample.seconds, name_of(sample.phase), sample.legs, plan.legs(),
      sample.failed, sample.packets_sent, sample.packets_received, sample.own_cpu,
      sample.server_cpu ? fmt::format(", server {:.0f} %", *sample.server_cpu) : "", in_place ? "\r" : "\n");
}

Report measure(const Options& options, const Media& media) {
  Plan plan = options.plan;
  Report report;
  const auto attempt = [&](int rooms) {
    plan.rooms = rooms;
    Result& result = report.runs.emplace_back(run(plan, media, [&](const Sample& sample) {
      if (!options.quiet) show_progress(plan, sample);
    }));
    // The server now has memory to spare from the run before.
    if (result.server && report.runs.size() > 1) result.server->kb_per_leg.reset();
    return result.interrupted ? std::nullopt : std::optional(judge(result));
  };
  if (options.find_capacity) {
    report.capacity = find_capacity(plan.rooms, std::min(options.max_rooms, most_rooms(plan)), attempt);
  } else {
    attempt(plan.rooms);
  }
  if (!options.quiet && isatty(STDERR_FILENO) != 0) fmt::print(stderr, "\x1b[K");
  return report;
}

int status_of(const Report& report) {
  if (report.runs.back().interrupted) return cli::kFailure;
  const Verdict verdict = judge(report.main_run());
  if (report.capacity ? report.capacity->limited_by_tool : !verdict.bottleneck.empty())
    return kToolWasBottleneck;
  return verdict.passed() ? 0 : cli::kFailure;
}

int run_program(int argc, char** argv) {
  CLI::App app("Loads a SIP conference bridge with calls, and checks what each party hears, sees and reads.",
               "tercet-load");
  app.set_version_flag("--version", "tercet-load " TERCET_VERSION);
  app.get_formatter()->column_width(32);
  Options options;
  add_flags(app, options);
  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& done) {
    return app.exit(done);
  } catch (const CLI::ParseError& error) {
    throw UsageError(std::string(error.what()) + "\nRun `tercet-load --help` to see what it takes.");
  }
  if (options.html == "-") throw UsageError("--html needs the name of a file");
  complete_plan(options, app.count("--rooms") > 0);
  const Media media(options.plan);
  for (const std::string& path : {options.json, options.html}) write_file(path, "");
  if (const std::string& folder = options.plan.audio_folder; !folder.empty()) {
    std::error_code ignored;
    std::filesystem::create_directories(folder, ignored);
    write_file(folder + "/heard.wav", "");
  }

  const Report report = measure(options, media);
  fmt::print("{}", options.json == "-" ? to_json(report) : to_text(report));
  if (std::fflush(stdout) != 0)
    throw std::system_error(errno, std::generic_category(), "cannot print the report");
  write_file(options.json, to_json(report));
  write_file(options.html, to_html(report));
  return status_of(report);
}

}  // namespace
}  // namespace tercet::load

int main(int argc, char** argv) {
  return tercet::cli::report_failure("tercet-load", [&] { return tercet::load::run_program(argc, argv); });
}

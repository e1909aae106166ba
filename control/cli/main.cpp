// The command line.
#include "control/cli/commands.hpp"
#include "control/cli/flags.hpp"
#include "control/config/file.hpp"
#include "control/typed/characters.hpp"

namespace tercet::cli {
namespace {

struct ServeFlags {
  std::string file;
  std::map<std::string_view, std::vector<std::string>> values;

  void add_to(CLI::App& command) {
    for (const config::Setting& setting : config::settings()) {
      if (setting.flag.empty()) continue;
      command.add_option(std::string(setting.flag), values[setting.flag], std::string(setting.help))
          ->option_text(std::string(setting.placeholder))
          ->allow_extra_args(false);
    }
    command.add_option("--config", file, "A TOML file of settings; flags override it")->option_text("FILE");
  }

  Config config() {
    Config result;
    if (!file.empty()) read_config_file(file, result);
    for (const config::Setting& setting : config::settings()) {
      const std::span<const std::string> given = values[setting.flag];
      try {
        if (given.empty()) continue;
        const std::size_t warned = result.warnings.size();
        setting.apply(result, setting.takes_list() ? given : given.last(1));
        for (std::string& warning : std::span(result.warnings).subspan(warned))
          warning.insert(0, std::string(setting.flag) + ": ");
        result.origins[{std::string(setting.key), 0}] = {"", {given.begin(), given.end()}};
      } catch (const UsageError& error) {
        throw UsageError(std::string(setting.flag) + ": " + error.what());
      }
    }
    complete(result);
    return result;
  }
};

void add_ctl_flags(CLI::App& command, CtlOptions& options) {
  const FlagAdder text{command};
  command.add_option("VERB", options.words, "See below")->required();
  text("--http,--url", options.url, "ADDRESS",
       "The bridge's HTTP address or URL (TERCET_HTTP, or 127.0.0.1:8080)")
      ->envname("TERCET_HTTP");
  text("--token-file", options.token_file, "FILE", "Holds its token (or set TERCET_TOKEN)");
  text("--ca", options.ca, "FILE", "The authority for its certificate (the system's)");
  command.add_flag("--json", options.json, "Print what the API answers");
  command.footer(ctl_usage());
}

void add_calls_commands(CLI::App& calls, CallsOptions& options) {
  calls.require_subcommand(1);
  CLI::App& list = *calls.add_subcommand("list", "List calls, the newest first");
  CLI::App& show = *calls.add_subcommand("show", "Show one, with its parties and events");
  CLI::App& save = *calls.add_subcommand("export", "Write one's transcript, sound and pictures to files");
  for (CLI::App* command : {&list, &show, &save}) {
    if (command != &list) command->add_option("ID", options.id, "From `tercet calls list`")->required();
    FlagAdder{*command}("--state", options.state, "DIR", "The bridge's state folder (TERCET_STATE)")
        ->envname("TERCET_STATE")
        ->required();
    command->add_flag("--json", options.json, "Print JSON");
  }
  const FlagAdder filter{list};
  filter("--from", options.search.from, "TIME",
         "Going on at or after this date or time (UTC unless it says)");
  filter("--to", options.search.to, "TIME", "Begun by then");
  filter("--number", options.search.number, "TEXT", "Part of a party's number, address or name");
  filter("--incident", options.search.incident, "TEXT", "Part of the incident or call identifier");
  filter("--limit", options.search.limit, "N", "At most so many (100)")->check(between(1, 1e6));
  filter("--offset", options.search.offset, "N", "Leave out the first so many")->check(between(0, 1e9));
  FlagAdder{save}("--out", options.out, "DIR", "Where to write; made if missing")->required();
  save.add_flag("--erased", options.erased, "Show erased text too");
  save.add_flag("--marks", options.marks, "Spell out where text was lost");
}

void add_loss_flags(CLI::App& command, double& loss, std::uint64_t& seed) {
  add_loss_flag(command, loss);
  command.add_option("--seed", seed, "Which packets --loss drops")->option_text("N");
}

void add_call_flags(CLI::App& command, CallOptions& options) {
  const FlagAdder text{command};
  const CLI::Range seconds(0.0, 1e7);
  command
      .add_option("URI", options.uri, "Such as sip:room@127.0.0.1:5060; add ;transport=tcp or ;transport=tls")
      ->required();
  text("--name", options.name, "NAME", "What the others see (your login name)");
  add_phone_flags(command, options, "audio,text; video too if it is sent or saved", "best first (all)");
  text("--position", options.position, "LAT,LON", "Say where the caller is, in decimal degrees");
  text("--send-audio", options.send_audio, "FILE", "Play a WAV file into the call");
  text("--send-video", options.send_video, "FILE", "Play a video file into the call");
  command.add_flag("--loop", options.loop, "Repeat the files");
  text("--save-audio", options.save_audio, "FILE.wav", "Save what is heard");
  text("--save-video", options.save_video, "FILE.h264", "Save what is seen");
  text("--save-text", options.save_text, "FILE", "Save what is read");
  command.add_flag("--json", options.json, "Print each piece of text as it arrives, as a line of JSON");
  text("--duration", options.duration, "SECONDS", "Hang up after this long")->check(seconds);
  text("--linger", options.linger, "SECONDS", "In a pipe, stay this long after everything is sent (2)")
      ->check(seconds);
  add_loss_flags(command, options.loss, options.seed);
}

/// Word processors turn `--` into a dash, and web pages join words with no-break spaces.
std::string advice_on_pasting(std::span<char* const> words) {
  for (const std::string_view word : words) {
    if (const std::string hidden = typed::hidden_character(word); !hidden.empty())
      return "\nThe command has the invisible character " + hidden + ", as pasted text may. Type it again.";
    if (!word.starts_with('-') && typed::plain(word).starts_with('-'))
      return "\nA flag begins with two hyphens, and " + sip::quote(word) + " does not. Type it again.";
  }
  return {};
}

int run(int argc, char** argv) {
  CLI::App app("Tercet: a conference bridge for audio, video and real-time text.", "tercet");
  app.set_version_flag("--version", "tercet " TERCET_VERSION);
  app.require_subcommand(0, 1);
  app.ignore_case()->option_defaults()->ignore_case();
  app.get_formatter()->column_width(32);
  ServeFlags serve_flags;
  CallOptions call_options;
  DemoOptions demo_options;
  CtlOptions ctl_options;
  serve_flags.add_to(*app.add_subcommand("serve", "Run the bridge"));
  CLI::App& check_command = *app.add_subcommand(
      "check-config", "Check a configuration, with the flags of serve, and start nothing");
  check_command.add_option("FILE", serve_flags.file, "The same as --config");
  serve_flags.add_to(check_command);
  add_ctl_flags(*app.add_subcommand("ctl", "Watch and control a running bridge"), ctl_options);
  add_call_flags(*app.add_subcommand("call", "Call a room from a text phone in this terminal"), call_options);
  CallsOptions calls_options;
  CLI::App& calls_command = *app.add_subcommand("calls", "Find, show and export stored calls");
  add_calls_commands(calls_command, calls_options);
  CLI::App& demo_command = *app.add_subcommand("demo", "Show a three-party call through packet loss");
  add_loss_flags(demo_command, demo_options.loss, demo_options.seed);
  demo_command.add_option("--save-video", demo_options.save_video, "Save what the caller sees")
      ->option_text("FILE.h264");
  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& done) {
    return app.exit(done);
  } catch (const CLI::ParseError& error) {
    const std::string command =
        app.get_subcommands().empty() ? "" : app.get_subcommands()[0]->get_name() + " ";
    throw UsageError(error.what() + advice_on_pasting({argv, argv + argc}) + "\nRun `tercet " + command +
                     "--help` to see what it takes.");
  }
  if (app.got_subcommand("serve")) return serve([&] { return serve_flags.config(); });
  if (app.got_subcommand("check-config")) {
    if (serve_flags.file.empty()) throw UsageError("name the file to check: tercet check-config FILE");
    return check_config(serve_flags.config());
  }
  if (app.got_subcommand("ctl")) return ctl(ctl_options);
  if (app.got_subcommand("call")) return call(call_options);
  if (calls_command.got_subcommand("list")) return list_calls(calls_options);
  if (calls_command.got_subcommand("show")) return show_call(calls_options);
  if (calls_command.got_subcommand("export")) return export_call(calls_options);
  if (app.got_subcommand("demo")) return run_demo(demo_options);
  std::fputs(app.help().c_str(), stderr);
  return kUsage;
}

}  // namespace
}  // namespace tercet::cli

// Without this, jemalloc gives memory back only while it is being asked for more, so never after a rush.
extern "C" {
const char* malloc_conf = "background_thread:true";
}

int main(int argc, char** argv) {
  return tercet::cli::report_failure("tercet", [&] { return tercet::cli::run(argc, argv); });
}

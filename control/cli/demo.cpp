// `tercet demo`: a bridge and three phones on loopback, and a report of what really happened.
#include <fmt/core.h>

#include <algorithm>
#include <fstream>

#include "control/bridge/bridge.hpp"
#include "control/cli/commands.hpp"
#include "control/demo/cast.hpp"

namespace tercet::cli {

using namespace tercet::demo;
namespace {

namespace t140 = codecs::t140;

constexpr Duration kSettling = 1500ms;

std::string as_displayed(std::string_view script) {
  t140::Display display;
  display.feed(script);
  return display.text();
}

std::string spread(std::vector<Duration> delays) {
  if (delays.empty()) return "nothing to measure";
  std::ranges::sort(delays);
  const auto ms = [](Duration delay) { return std::chrono::duration<double, std::milli>(delay).count(); };
  return fmt::format("least {:.1f} ms, median {:.0f} ms, most {:.0f} ms", ms(delays.front()),
                     ms(delays[delays.size() / 2]), ms(delays.back()));
}

class Report {
 public:
  explicit Report(const std::list<Party>& parties) : parties_(parties) {}

  /// Whether every reader has each writer's exact text, or else a loss mark.
  [[nodiscard]] bool text_accounted_for() const {
    return std::ranges::all_of(parties_, [&](const Party& reader) {
      return has_mark(reader) ||
             std::ranges::all_of(parties_, [&](const Party& writer) { return is_exact(reader, writer); });
    });
  }

  /// False if any text, sound or video went astray without a mark.
  bool print() {
    for (const Party& party : parties_) {
      const phone::Line* line = party.phone().line(rtp::Medium::text);
      fmt::print("\n{} ({}; {} of {} text packets lost)\n", party.role().name,
                 party.phone().media().summary(), line->dropped(), line->packets());
      print_text(party);
      print_sound(party);
      print_picture(party);
    }
    fmt::print("\nDelay from phone to phone\n  text, key to screen:  {}\n  audio, mouth to ear:  {}\n",
               spread(text_delays_), spread(audio_delays_));
    const bool passed = heard_right_ && saw_right_ && text_accounted_for();
    fmt::print("  Phones gather keys for up to 300 ms, and lost text waits for its next copy.\n\n{}\n",
               !passed ? "FAILED: some text, sound or video did not arrive as it should."
               : std::ranges::any_of(parties_, has_mark)
                   ? "Where text may have been lost for good, it is marked with \uFFFD."
                   : "Every character arrived under the right name, and nobody heard or saw themselves.");
    return passed;
  }

 private:
  /// What the reader has under a name, whether in a pane of its own or after labels.
  static std::string text_from(const Party& reader, std::string_view name) {
    std::string text;
    const std::string label = fmt::format("[{}] ", name);
    for (const auto& [id, reading] : reader.readings()) {
      if (reading.name == name) text += reading.display.text();
      for (std::string_view rest = reading.display.text(); !reader.role().multiparty_text && !rest.empty();) {
        const std::string_view line = sip::take_line(rest);
        if (line.starts_with(label)) text += line.substr(label.size());
      }
    }
    return text;
  }

  static bool is_exact(const Party& reader, const Party& writer) {
    return text_from(reader, writer.role().name) ==
           (&writer == &reader ? "" : as_displayed(writer.role().script));
  }

  static bool has_mark(const Party& reader) {
    return std::ranges::any_of(reader.readings(), [](const auto& entry) {
      return entry.second.display.text().find(t140::kLossMark) != std::string::npos;
    });
  }

  void print_text(const Party& reader) {
    for (const auto& [id, reading] : reader.readings()) {
      for (std::string_view rest = reading.display.text(); !rest.empty();) {
        fmt::print("  read   {}{}\n", reading.name.empty() ? "" : reading.name + ": ", sip::take_line(rest));
      }
      for (const Party& writer : parties_) {
        if (reading.name != writer.role().name || !is_exact(reader, writer)) continue;
        std::ranges::transform(reading.arrivals, writer.keystrokes(), std::back_inserter(text_delays_),
                               std::minus());
      }
    }
  }

  void print_sound(const Party& listener) {
    for (const Party& speaker : parties_) {
      const std::vector<Time>& onsets = listener.onsets(speaker.role().tone);
      heard_right_ = heard_right_ && onsets.empty() == (&speaker == &listener);
      if (!onsets.empty())
        fmt::print("  heard  {}: {} beeps at {} Hz\n", speaker.role().name, onsets.size(),
                   speaker.role().tone);
      for (const Time onset : onsets) {
        const auto later = std::ranges::upper_bound(speaker.beeps(), onset);
        if (later != speaker.beeps().begin()) audio_delays_.push_back(onset - *(later - 1));
      }
    }
  }

  void print_picture(const Party& viewer) {
    constexpr double kVisible = 0.003;
    constexpr double kLarge = 0.07;
    std::string seen;
    for (const Party& other : parties_) {
      const Patch shirt = find_colour(viewer.screen(), other.role().shirt);
      saw_right_ = saw_right_ && (shirt.share < kVisible) == (&other == &viewer);
      if (shirt.share < kVisible) continue;
      seen += fmt::format("{}{} on the {}, ", other.role().name, shirt.share > kLarge ? " large" : "",
                          shirt.centre_x < 0.5 ? "left" : "right");
    }
    fmt::print("  saw    {}{}x{} at {:.0f} frames a second\n", seen, viewer.screen().size.width,
               viewer.screen().size.height, viewer.frame_rate());
  }

  const std::list<Party>& parties_;
  std::vector<Duration> text_delays_;
  std::vector<Duration> audio_delays_;
  bool heard_right_ = true;
  bool saw_right_ = true;
};

}  // namespace

int run_demo(const DemoOptions& options) {
  std::ofstream film;
  const auto check_film = [&] {
    if (!film) throw std::system_error(errno, std::generic_category(), "cannot write " + options.save_video);
  };
  if (!options.save_video.empty()) film.open(options.save_video, std::ios::binary);
  check_film();
  Config config;
  config.network.listen = {Address::loopback(false)};
  config.http.reset();
  config.engine.shards = 1;
  config.engine.rooms.text.pause = 1s;  // So that a full stop lost to the network does not stall the demo.
  bridge::Log log("error", false);
  rtp::Loop loop;
  bridge::Bridge bridge(loop, config, log);
  const std::string uri = bridge.uris("demo").at(0);
  fmt::print(
      "Three phones call {} over SIP and RTP.\nEach loses {} % of its packets, in both directions. Two type "
      "at once...\n",
      uri, options.loss);
  std::fflush(stdout);

  std::list<Party> parties;
  perform(loop, parties, uri, options.loss / 100, options.seed, [] { return false; });
  const Time settled = Clock::now() + kSettling;
  run_until(loop, parties, [&] { return Clock::now() >= settled; });
  // Losses at the very end show only in the next RTCP reports.
  const Time reported = Clock::now() + 16s;
  run_until(loop, parties, [&] { return Report(parties).text_accounted_for() || Clock::now() >= reported; });

  const bool passed = Report(parties).print();
  hang_up(loop, parties);
  if (film.is_open()) film << parties.front().film() << std::flush;
  check_film();
  return passed ? 0 : 1;
}

}  // namespace tercet::cli

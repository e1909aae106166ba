// What a load run does, and what it must meet.
#pragma once

#include <algorithm>

#include "control/phone/phone.hpp"

namespace tercet::load {

struct Limits {
  double setup_ms = 1000;                            ///< Times are 99th percentiles.
  rtp::PerMedium<double> delay_ms{{200, 200, 500}};  ///< In the order of Medium.
  double loss_percent = 1;            ///< Like the delays, on top of what the plan itself causes.
  std::optional<double> cpu_percent;  ///< The server's, of one core.
};

struct Plan {
  std::string target;          ///< A URI, in which `{room}` and `{party}` stand for numbers from 1.
  phone::PhoneSettings phone;  ///< Its audio codecs are given to a room's parties in turn.
  rtp::PortRange ports{30000, 59999};
  int rooms = 10;
  int parties = 3;
  int talkers = 1;  ///< At once, in each room.
  int typists = 3;
  double calls_per_second = 100;
  double keys_per_second = 5;
  int video_bitrate = 600'000;
  double noise_dbov = -66;
  double loss = 0;  ///< A share, from 0 to 1.
  Duration jitter{};
  Duration duration = 10s;
  std::uint64_t seed = 1;
  std::string speech_file;
  std::string audio_folder;
  std::optional<int> server_pid;
  Limits limits;

  [[nodiscard]] int legs() const { return rooms * parties; }
  [[nodiscard]] bool has(rtp::Medium medium) const { return phone.capabilities.media[medium]; }
  [[nodiscard]] int streams() const {
    return legs() * static_cast<int>(std::ranges::count(phone.capabilities.media, true));
  }

  /// Both count from 0.
  [[nodiscard]] std::string uri(int room, int seat) const {
    std::string text = target;
    for (const auto& [mark, index] : {std::pair<std::string_view, int>("{room}", room), {"{party}", seat}}) {
      for (std::size_t at = 0; (at = text.find(mark)) != std::string::npos;)
        text.replace(at, mark.size(), std::to_string(index + 1));
    }
    return text;
  }
};

}  // namespace tercet::load

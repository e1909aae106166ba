// The program's commands. Each returns its exit status, and throws UsageError or std::runtime_error.
#pragma once

#include "control/cli/config.hpp"
#include "control/cli/phone_options.hpp"

namespace tercet::cli {

int serve(const Config& config);

struct CallOptions : PhoneOptions {
  std::string uri;
  std::string name;
  std::string send_audio;
  std::string send_video;
  bool loop = false;
  std::string save_audio;
  std::string save_video;
  std::string save_text;
  bool json = false;
  double duration = 0;
  double linger = 2;
  double loss = 0;
  std::uint64_t seed = 1;
};
int call(const CallOptions& options);

struct DemoOptions {
  double loss = 10;
  std::uint64_t seed = 1;
  std::string save_video;
};
int demo(const DemoOptions& options);

}  // namespace tercet::cli

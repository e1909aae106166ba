// The program's commands. Each returns its exit status, and throws UsageError or std::runtime_error.
#pragma once

#include "control/cli/phone_options.hpp"
#include "control/config/config.hpp"
#include "control/store/archive.hpp"

namespace tercet::cli {

using config::Config;
using config::UsageError;

/// `read_config` is called again on SIGHUP.
int serve(const std::function<Config()>& read_config);
int check_config(Config config);

struct CtlOptions {
  std::string url = "http://127.0.0.1:8080";
  std::string token_file;
  std::string ca;
  bool json = false;
  std::vector<std::string> words;
};
int ctl(const CtlOptions& options);
/// Its verbs, for `--help`.
std::string ctl_usage();

struct CallsOptions {
  std::string state;
  bool json = false;
  store::Search search;
  std::string id;
  std::string out;
  bool erased = false;
  bool marks = false;
};
int list_calls(const CallsOptions& options);
int show_call(const CallsOptions& options);
int export_call(const CallsOptions& options);

struct CallOptions : PhoneOptions {
  std::string uri;
  std::string name;
  std::string position;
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
int run_demo(const DemoOptions& options);

}  // namespace tercet::cli

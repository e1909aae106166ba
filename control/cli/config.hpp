// The bridge's settings. One table defines each key of the file, its flag if it has one, and its checks.
#pragma once

#include <span>
#include <stdexcept>

#include "control/focus/focus.hpp"
#include "control/net/socket_network.hpp"
#include "mixer/engine/engine.hpp"

namespace tercet::cli {

/// A mistake in the command line or the configuration. The message says what to change.
struct UsageError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

struct Config {
  Config();

  net::NetworkSettings network;
  std::optional<Address> http;
  mixer::EngineSettings engine;
  focus::FocusSettings focus;
  std::string state;
  std::string log_level = "info";
};

struct Setting {
  enum class Kind : std::uint8_t {
    single,
    list,
    path,
    item,  ///< A key in an array of tables. It is taken as written, spaces and all.
  };

  std::string_view key;
  std::string_view flag;  ///< Empty if only the file can set it.
  std::string_view placeholder;
  std::string_view help;
  Kind kind;
  /// Throws UsageError with what was expected. Unless it is a list, there is exactly one value.
  void (*apply)(Config& config, std::span<const std::string> values);
};

std::span<const Setting> settings();

/// Starts a new item if `key` is an array of tables, such as `access.accounts`. Its keys then apply to that
/// item.
bool begin_item(std::string_view key, Config& config);

/// Checks the settings against each other. Throws UsageError.
void check(const Config& config);

}  // namespace tercet::cli

// The bridge's settings. One table defines each key of the file, its flag if it has one, and its checks.
#pragma once

#include <span>

#include "control/api/http/server.hpp"
#include "control/config/usage_error.hpp"
#include "control/focus/focus.hpp"
#include "control/net/socket_network.hpp"
#include "control/services/settings.hpp"
#include "control/store/store.hpp"
#include "mixer/engine/engine.hpp"

namespace tercet::config {

struct Config {
  Config();

  net::NetworkSettings network;
  std::optional<Address> http;
  api::HttpSecrets http_secrets;
  mixer::EngineSettings engine;
  focus::FocusSettings focus;
  store::StoreSettings store;

  std::string log_level = "info";
  bool log_json = false;
  Duration drain_time = 1h;
  services::Settings centre;

  /// Where and how a key was set: in a file's table, or in the nth of an array of tables.
  struct Origin {
    std::string place;  ///< Such as `tercet.toml, line 7`.
    std::vector<std::string> values;
    std::vector<std::string> spellings;  ///< The same, but telling text in quotes from a number without.
  };
  /// By key and item. An array's own key stands for the heading of the item.
  std::map<std::pair<std::string, std::size_t>, Origin> origins;

  /// The start of a message about a key, with its line, or else that of its item, if it came from a file.
  [[nodiscard]] std::string where(const std::string& table, std::size_t item, const std::string& key) const;

  /// What works, though probably not as meant. One that comes of reading a key is given that key's line.
  void warn(std::string text) { warnings.push_back(std::move(text)); }
  std::vector<std::string> warnings;
};

struct Setting {
  enum class Kind : std::uint8_t {
    single,
    list,
    path,
    item,  ///< A key in an array of tables, like the next two.
    item_list,
    item_path,
  };

  [[nodiscard]] bool in_item() const { return kind >= Kind::item; }
  [[nodiscard]] bool takes_list() const { return kind == Kind::list || kind == Kind::item_list; }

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

/// Fills in what follows from the settings, and checks them against each other. Warns, or throws UsageError.
void complete(Config& config);

/// The keys that differ between the two, and that only a restart applies.
std::vector<std::string> keys_needing_restart(const Config& running, const Config& next);

}  // namespace tercet::config

// A table of the file, or one item of an array of tables, for messages that give its line.
#pragma once

#include "control/config/config.hpp"

namespace tercet::config {

struct Item {
  void insist(bool holds, const std::string& key, const std::string& otherwise) const {
    if (!holds) throw UsageError(config.where(table, index, key) + otherwise);
  }
  void warn(const std::string& key, const std::string& text) const {
    config.warn(config.where(table, index, key) + text);
  }
  /// See Config::Origin. Empty if the key was not set.
  [[nodiscard]] std::string spelling(const std::string& key, std::size_t nth = 0) const {
    const auto origin = config.origins.find({table + "." + key, index});
    const bool known = origin != config.origins.end() && nth < origin->second.spellings.size();
    return known ? origin->second.spellings[nth] : "";
  }

  Config& config;
  std::string table;
  std::size_t index = 0;
};

}  // namespace tercet::config

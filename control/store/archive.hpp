// Reads the call log, whether or not a bridge is writing it. The JSON is that of the API's `history`.
#pragma once

#include <nlohmann/json_fwd.hpp>
#include <optional>

#include "control/store/database.hpp"
#include "rtp/time.hpp"

namespace tercet::store {

using Json = nlohmann::ordered_json;

/// Each member that is not empty must match.
struct Search {
  std::string from;      ///< As typed::utc_time() takes it. Calls that were going on at or after it.
  std::string to;        ///< Calls that began by then. A date counts to its end.
  std::string number;    ///< Part of a party's address or name, or of what was dialled.
  std::string incident;  ///< Part of the incident or call identifier.
  std::int64_t offset = 0;
  std::int64_t limit = 100;
};

/// Each function may throw std::runtime_error.
class Archive {
 public:
  explicit Archive(std::filesystem::path state);

  /// The newest first. Throws std::invalid_argument for a time that cannot be read.
  Json list(const Search& search);
  /// Null if there is no such call.
  Json show(const std::string& id);
  /// What was done that was about no call, the newest first.
  Json other_events(std::int64_t offset, std::int64_t limit);
  /// Nothing if the call was not recorded, or its recording has been deleted.
  std::optional<std::filesystem::path> recording(const std::string& id);

  /// For services::restore(). Empty if the call cannot be called back.
  std::string for_callback(const std::string& id);
  /// The same of the last calls and of all that are kept as abandoned, with when each ended. The newest
  /// first.
  std::vector<std::pair<std::string, Duration>> recent_for_callback(std::int64_t count);
  /// By name. See keep().
  std::map<std::string, std::string> kept(std::string_view kind);

 private:
  std::filesystem::path state_;
  Database database_;
};

}  // namespace tercet::store

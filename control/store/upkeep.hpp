// Work on the state folder as a whole: after a crash, and for retention.
#pragma once

#include <optional>

#include "control/store/call_log.hpp"

namespace tercet::store {

struct Retention {
  std::optional<Duration> age;        ///< Of a call's end. Its log and its recording go.
  std::optional<std::int64_t> bytes;  ///< Of all recordings. The oldest go, and their log stays.
};

/// Closes the calls that an earlier process left live, and cuts any half block off their recordings.
void close_interrupted(Database& database, const std::filesystem::path& state);

/// Does a bounded share of the work. Live calls are never touched.
void apply_retention(Database& database, const std::filesystem::path& state, const Retention& retention,
                     Duration since_1970);

}  // namespace tercet::store

// The call log's schema, and the changes that are made to it. Times are RFC 3339 text in UTC.
#pragma once

#include "control/store/database.hpp"
#include "rtp/time.hpp"

namespace tercet::store {

inline constexpr std::string_view kLogFile = "calls.sqlite";
/// For all logging services together.
inline constexpr std::int64_t kMaxOutbox = 2'000'000;

// The kinds of what is kept: by agent, by account and by call.
inline constexpr std::string_view kKeptPresence = "presence";
inline constexpr std::string_view kKeptBindings = "bindings";
inline constexpr std::string_view kKeptAbandoned = "abandoned";

/// A released step never changes: add another.
std::span<const char* const> schema_steps();

std::string timestamp(Duration since_1970);
inline std::string timestamp(Time time) { return timestamp(time.time_since_epoch() + wall_clock_offset()); }

/// The time since 1970; 0 if it is not one of ours.
Duration parse_timestamp(const std::string& timestamp);

struct Change {
  [[nodiscard]] std::size_t bytes() const;

  const char* sql;
  std::vector<Value> values;
  bool must_apply = false;  ///< If it changes no row, something is lost.
};

// `details` are JSON objects. A call's have its id, start and so on, and a party's have its id.
Change call_change(std::string details, std::string for_callback);
Change call_end(std::string call, std::string time);
Change follow_up_change(std::string call, std::string follow_up, std::string for_callback);
/// What the next start takes up again.
Change keep(std::string_view kind, std::string name, std::string value);
Change forget(std::string_view kind, std::string name);
Change party_change(std::string call, std::string details);
Change party_join(std::string call, std::int64_t party, std::string time);
Change party_departure(std::string call, std::int64_t party, std::string time, std::string why);
/// `call` is empty for an event of the bridge's own.
Change event(std::string call, std::string time, std::string kind, std::string details);
Change recording_change(std::string call, std::string file, std::int64_t bytes);
Change gap_change(std::string call, std::string from, std::string to, std::string cause);
Change outbox_entry(std::string service, std::string payload);

}  // namespace tercet::store

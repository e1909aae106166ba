#include "control/store/call_log.hpp"

#include <fmt/chrono.h>

namespace tercet::store {
namespace {

constexpr std::array kSteps{R"(
CREATE TABLE calls (
  id TEXT PRIMARY KEY,
  started TEXT NOT NULL,
  updated TEXT NOT NULL,
  ended TEXT,
  state TEXT NOT NULL DEFAULT 'live',  -- Or ended, or interrupted.
  incident_id TEXT,
  details TEXT NOT NULL,
  for_callback BLOB
);
CREATE INDEX calls_by_start ON calls (started);
CREATE INDEX calls_by_incident ON calls (incident_id) WHERE incident_id IS NOT NULL;
CREATE INDEX live_calls ON calls (state) WHERE state = 'live';
CREATE INDEX served_calls ON calls (started) WHERE for_callback IS NOT NULL;

CREATE TABLE parties (
  call TEXT NOT NULL,
  id INTEGER NOT NULL,
  name TEXT NOT NULL,
  uri TEXT NOT NULL,
  joined TEXT,
  departed TEXT,
  why TEXT,
  details TEXT NOT NULL,
  PRIMARY KEY (call, id)
);

CREATE TABLE events (id INTEGER PRIMARY KEY, call TEXT NOT NULL, time TEXT NOT NULL, kind TEXT NOT NULL,
                     details TEXT NOT NULL);
CREATE INDEX events_by_call ON events (call, time);

CREATE TABLE recordings (call TEXT PRIMARY KEY, file TEXT NOT NULL, bytes INTEGER NOT NULL, deleted TEXT);
CREATE INDEX kept_recordings ON recordings (bytes) WHERE deleted IS NULL;
CREATE TABLE gaps (call TEXT NOT NULL, began TEXT NOT NULL, ended TEXT NOT NULL, cause TEXT NOT NULL,
                   PRIMARY KEY (call, began));

CREATE TABLE outbox (id INTEGER PRIMARY KEY, service TEXT NOT NULL, payload TEXT NOT NULL);
CREATE INDEX outbox_by_service ON outbox (service, id);
)",
                            R"(
CREATE TABLE kept (kind TEXT NOT NULL, name TEXT NOT NULL, value BLOB NOT NULL, PRIMARY KEY (kind, name));
)"};

}  // namespace

std::span<const char* const> schema_steps() { return kSteps; }

std::string timestamp(Duration since_1970) {
  return fmt::format("{:%Y-%m-%dT%H:%M:%S}.{:03}Z", fmt::gmtime(since_1970 / 1s), since_1970 % 1s / 1ms);
}

Duration parse_timestamp(const std::string& timestamp) {
  std::tm parts{};
  const char* rest = strptime(timestamp.c_str(), "%Y-%m-%dT%H:%M:%S.", &parts);
  return rest != nullptr ? timegm(&parts) * 1s + std::strtol(rest, nullptr, 10) * 1ms : Duration();
}

std::size_t Change::bytes() const {
  std::size_t total = sizeof *this + values.size() * sizeof(Value);
  for (const Value& value : values) {
    if (const auto* text = std::get_if<std::string>(&value)) total += text->size();
    if (const auto* blob = std::get_if<Blob>(&value)) total += blob->bytes.size();
  }
  return total;
}

Change call_change(std::string details, std::string for_callback) {
  return {R"(INSERT INTO calls (id, started, updated, incident_id, details, for_callback)
             VALUES (?1->>'id', ?1->>'started', ?2, ?1->>'incident_id', ?1, ?3)
             ON CONFLICT DO UPDATE SET updated = ?2, incident_id = excluded.incident_id, details = ?1, for_callback = ?3)",
          {std::move(details), timestamp(Clock::now()),
           for_callback.empty() ? Value() : Blob{std::move(for_callback)}}};
}

Change call_end(std::string call, std::string time) {
  return {"UPDATE calls SET state = 'ended', ended = ?2 WHERE id = ?1", {std::move(call), std::move(time)}};
}

Change follow_up_change(std::string call, std::string follow_up, std::string for_callback) {
  return {R"(UPDATE calls SET for_callback = ?3,
             details = json_set(details, '$.call.abandoned', json('true'), '$.call.follow_up', ?2) WHERE id = ?1)",
          {std::move(call), std::move(follow_up), Blob{std::move(for_callback)}}};
}

Change keep(std::string_view kind, std::string name, std::string value) {
  return {"INSERT INTO kept VALUES (?1, ?2, ?3) ON CONFLICT DO UPDATE SET value = ?3",
          {std::string(kind), std::move(name), Blob{std::move(value)}}};
}

Change forget(std::string_view kind, std::string name) {
  return {"DELETE FROM kept WHERE kind = ? AND name = ?", {std::string(kind), std::move(name)}};
}

Change party_change(std::string call, std::string details) {
  return {
      R"(INSERT INTO parties (call, id, name, uri, details) VALUES (?1, ?2->>'id', ?2->>'name', ?2->>'uri', ?2)
             ON CONFLICT DO UPDATE SET name = excluded.name, uri = excluded.uri, details = ?2)",
      {std::move(call), std::move(details)}};
}

Change party_join(std::string call, std::int64_t party, std::string time) {
  return {"UPDATE parties SET joined = ?3 WHERE call = ?1 AND id = ?2",
          {std::move(call), party, std::move(time)}};
}

Change party_departure(std::string call, std::int64_t party, std::string time, std::string why) {
  return {"UPDATE parties SET departed = ?3, why = ?4 WHERE call = ?1 AND id = ?2",
          {std::move(call), party, std::move(time), std::move(why)}};
}

Change event(std::string call, std::string time, std::string kind, std::string details) {
  return {"INSERT INTO events (call, time, kind, details) VALUES (?, ?, ?, ?)",
          {std::move(call), std::move(time), std::move(kind), std::move(details)}};
}

Change recording_change(std::string call, std::string file, std::int64_t bytes) {
  return {
      "INSERT INTO recordings (call, file, bytes) VALUES (?1, ?2, ?3) ON CONFLICT DO UPDATE SET bytes = ?3",
      {std::move(call), std::move(file), bytes}};
}

Change gap_change(std::string call, std::string from, std::string to, std::string cause) {
  return {"INSERT INTO gaps VALUES (?1, ?2, ?3, ?4) ON CONFLICT DO UPDATE SET ended = ?3",
          {std::move(call), std::move(from), std::move(to), std::move(cause)}};
}

Change outbox_entry(std::string service, std::string payload) {
  return {R"(INSERT INTO outbox (service, payload) SELECT ?1, ?2
             WHERE coalesce((SELECT max(id) FROM outbox) - (SELECT min(id) FROM outbox WHERE service = ?1), 0) < ?3)",
          {std::move(service), std::move(payload), kMaxOutbox},
          true};
}

}  // namespace tercet::store

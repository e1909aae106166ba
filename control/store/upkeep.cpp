#include "control/store/upkeep.hpp"

#include <set>

#include "control/sip/syntax.hpp"
#include "control/store/capture.hpp"

namespace tercet::store {
namespace {

namespace fs = std::filesystem;

constexpr std::int64_t kCallsAtATime = 50;

/// False if it is still there.
bool remove_recording(const fs::path& state, const std::string& file) {
  std::error_code error;
  if (file.empty()) return true;
  fs::remove(state / file, error);
  if (error) return false;
  fs::remove((state / file).parent_path(), error);  // The day's folder, if it is empty.
  return true;
}

/// The last process may have written recordings while it could not write the log. They are in its last two
/// folders.
void adopt_unlogged(Database& database, const fs::path& state) {
  std::error_code error;
  std::set<fs::path> days(fs::directory_iterator(state / "recordings", error), {});
  while (days.size() > 2) days.erase(days.begin());
  for (const fs::path& day : days) {
    for (const fs::path& path : std::vector<fs::path>(fs::directory_iterator(day, error), {})) {
      const std::string call = path.stem();
      if (path.extension() != ".pcapng" ||
          database.number("SELECT 1 FROM recordings WHERE call = ?", {call}) != 0)
        continue;
      std::ifstream file(path, std::ios::binary);
      capture::Reader reader(file);
      std::optional<capture::Item> first;
      while ((first = reader.next()) && first->kind != capture::Item::Kind::note) {
      }
      if (!first) continue;
      database.run(
          R"(INSERT OR IGNORE INTO calls (id, started, updated, details) VALUES (?1, ?2, ?2, json_object(
                        'id', ?1, 'name', ?1, 'uri', '', 'kind', 'room', 'emergency', json(iif(?1 LIKE 'sos-%', 'true', 'false')),
                        'started', ?2, 'call_id', NULL, 'incident_id', NULL, 'location', NULL, 'call', NULL)))",
          {call, timestamp(first->time)});
      const Change change = recording_change(call, path.lexically_relative(state),
                                             static_cast<std::int64_t>(fs::file_size(path, error)));
      database.run(change.sql, change.values);
    }
  }
}

}  // namespace

void close_interrupted(Database& database, const fs::path& state) {
  const char* live =
      "SELECT id, updated, file FROM calls LEFT JOIN recordings ON call = id WHERE state = 'live'";
  database.transaction([&] {
    adopt_unlogged(database, state);
    for (const Row& call : database.run(live)) {
      std::string last = call[1];
      if (std::ifstream file(state / call[2], std::ios::binary); !call[2].empty() && file) {
        capture::Reader reader(file);
        Duration latest{};
        while (const std::optional<capture::Item> item = reader.next()) latest = std::max(latest, item->time);
        last = std::max(last, timestamp(latest));
        // Damage further back is left for people to look at.
        std::error_code error;
        if (file.eof()) fs::resize_file(state / call[2], reader.offset(), error);
        database.run("UPDATE recordings SET bytes = ?2 WHERE call = ?1",
                     {call[0], static_cast<std::int64_t>(reader.offset())});
      }
      database.run(R"(UPDATE calls SET state = 'interrupted',
                      ended = max(?2, coalesce((SELECT max(time) FROM events WHERE call = ?1), '')) WHERE id = ?1)",
                   {call[0], last});
      database.run(
          R"(UPDATE parties SET departed = (SELECT ended FROM calls WHERE id = ?1), why = 'interrupted'
                      WHERE call = ?1 AND departed IS NULL)",
          {call[0]});
    }
  });
}

void apply_retention(Database& database, const fs::path& state, const Retention& retention,
                     Duration since_1970) {
  // Files go first, which makes room for the change to the log.
  if (retention.age) {
    const std::string limit = timestamp(since_1970 - *retention.age);
    std::vector<Row> old = database.run(
        "SELECT id, file FROM calls LEFT JOIN recordings ON call = id WHERE started < ?1 AND ended < ?1 "
        "AND id NOT IN (SELECT name FROM kept WHERE kind = ?3) LIMIT ?2",
        {limit, kCallsAtATime, std::string(kKeptAbandoned)});
    std::erase_if(old, [&](const Row& call) { return !remove_recording(state, call[1]); });
    database.transaction([&] {
      database.run("DELETE FROM events WHERE call = '' AND time < ?", {limit});
      for (const Row& call : old) {
        for (const char* sql : {"DELETE FROM calls WHERE id = ?", "DELETE FROM parties WHERE call = ?",
                                "DELETE FROM events WHERE call = ?", "DELETE FROM recordings WHERE call = ?",
                                "DELETE FROM gaps WHERE call = ?"})
          database.run(sql, {call[0]});
      }
    });
  }
  std::int64_t excess =
      retention.bytes
          ? database.number("SELECT sum(bytes) FROM recordings WHERE deleted IS NULL") - *retention.bytes
          : 0;
  if (excess <= 0) return;
  std::vector<std::string> gone;
  for (const Row& call : database.run(R"(SELECT id, file, bytes FROM recordings JOIN calls ON call = id
                                         WHERE deleted IS NULL AND state != 'live' ORDER BY started LIMIT ?)",
                                      {kCallsAtATime})) {
    if (excess <= 0 || !remove_recording(state, call[1])) continue;
    excess -= sip::to_number<std::int64_t>(call[2]).value_or(0);
    gone.push_back(call[0]);
  }
  database.transaction([&] {
    for (const std::string& call : gone)
      database.run("UPDATE recordings SET deleted = ?2 WHERE call = ?1", {call, timestamp(since_1970)});
  });
}

}  // namespace tercet::store

#include "control/store/archive.hpp"

#include <nlohmann/json.hpp>

#include "control/store/call_log.hpp"
#include "control/typed/characters.hpp"
#include "control/typed/targets.hpp"
#include "control/typed/times.hpp"

namespace tercet::store {
namespace {

namespace fs = std::filesystem;

fs::path log_in(const fs::path& state) {
  std::error_code error;
  if (!fs::exists(state / kLogFile, error))
    throw std::runtime_error("there is no call log in " + state.string() +
                             (error ? ": " + error.message() : "") +
                             ". Give --state the folder that `tercet serve` has");
  return state / kLogFile;
}

Json objects(const std::vector<Row>& rows) {
  Json all = Json::array();
  for (const Row& row : rows) all.push_back(Json::parse(row[0], nullptr, false));
  return all;
}

/// What to look for in URIs. A leading plus or zeros depend on where the number was dialled from.
std::string digits_to_find(const std::string& text) {
  constexpr std::size_t kSubscriberDigits = 7;
  const std::string number = typed::phone_number(text).value_or(typed::plain(text));
  const std::size_t start = std::min(number.find_first_not_of("+0"), number.size());
  return number.size() - start >= kSubscriberDigits ? number.substr(start) : number;
}

Value time_in(const std::string& text, const std::string& name, typed::DayPart part) try {
  return text.empty() ? Value() : typed::utc_time(text, part);
} catch (const std::invalid_argument& error) {
  throw std::invalid_argument(
      name + " must be a date or time, such as 2026-03-01 or 2026-03-01T14:30:00+01:00: " + error.what());
}

Json summary(Database& database, const std::string& id) {
  return objects(database.run(R"(
    SELECT json_set(details, '$.state', state, '$.ended', ended,
      '$.names', (SELECT json_group_array(name) FROM (SELECT name FROM parties WHERE call = ?1 ORDER BY id LIMIT 10)),
      '$.recording', json((SELECT json_object('file', file, 'bytes', bytes, 'deleted', deleted) FROM recordings WHERE call = ?1)),
      '$.gaps', (SELECT json_group_array(json_object('from', began, 'to', ended, 'cause', cause)) FROM gaps WHERE call = ?1))
    FROM calls WHERE id = ?1)",
                              {id}))[0];
}

}  // namespace

Archive::Archive(fs::path state)
    : state_(std::move(state)), database_(log_in(state_), Database::Access::read) {
  const std::size_t version = database_.version();
  if (version > schema_steps().size())
    throw std::runtime_error("the call log in " + state_.string() + " is from a later release of Tercet");
  if (version < schema_steps().size())
    Database(log_in(state_), Database::Access::write).migrate(schema_steps());
}

Json Archive::list(const Search& search) {
  const std::vector<Row> found = database_.run(
      R"(
    SELECT id FROM calls
    WHERE (?1 IS NULL OR ended IS NULL OR ended >= ?1) AND started <= coalesce(?2, 'z')
      AND (?3 = '' OR instr(lower(details->>'$.call.dialled'), lower(?3)) OR EXISTS (SELECT 1 FROM parties WHERE call = calls.id
           AND (instr(lower(name || ' ' || uri), lower(?3))
                OR instr(replace(replace(replace(replace(uri, '-', ''), '.', ''), '(', ''), ')', ''), ?4)))
           OR instr(replace(details->>'$.call.dialled', '-', ''), ?4))
      AND (?5 = '' OR instr(lower(incident_id), lower(?5)) OR instr(lower(details->>'call_id'), lower(?5)))
    ORDER BY started DESC LIMIT ?6 OFFSET ?7)",
      {time_in(search.from, "from", typed::DayPart::start), time_in(search.to, "to", typed::DayPart::end),
       search.number, digits_to_find(search.number), typed::plain(search.incident), search.limit,
       search.offset});
  Json calls = Json::array();
  for (const Row& row : found) {
    if (Json call = summary(database_, row[0]); call.is_object()) calls.push_back(std::move(call));
  }
  return calls;
}

Json Archive::show(const std::string& id) {
  Json call = summary(database_, id);
  if (!call.is_object()) return {};
  call["parties"] =
      objects(database_.run("SELECT json_set(details, '$.joined', joined, '$.left', departed, '$.why', why) "
                            "FROM parties WHERE call = ? ORDER BY id",
                            {id}));
  call["events"] =
      objects(database_.run("SELECT json_object('time', time, 'kind', kind, 'details', json(details)) FROM "
                            "events WHERE call = ? ORDER BY time, id",
                            {id}));
  return call;
}

Json Archive::other_events(std::int64_t offset, std::int64_t limit) {
  return objects(
      database_.run(R"(SELECT json_object('time', time, 'kind', kind, 'details', json(details)) FROM events
                                  WHERE call = '' ORDER BY time DESC, id DESC LIMIT ? OFFSET ?)",
                    {limit, offset}));
}

std::optional<fs::path> Archive::recording(const std::string& id) {
  const std::vector<Row> rows =
      database_.run("SELECT file FROM recordings WHERE call = ? AND deleted IS NULL", {id});
  return rows.empty() ? std::nullopt : std::optional(state_ / rows[0][0]);
}

std::string Archive::for_callback(const std::string& id) {
  const std::vector<Row> rows = database_.run("SELECT for_callback FROM calls WHERE id = ?", {id});
  return rows.empty() ? "" : rows[0][0];
}

std::vector<std::pair<std::string, Duration>> Archive::recent_for_callback(std::int64_t count) {
  std::vector<std::pair<std::string, Duration>> all;
  for (Row& row : database_.run(R"(
    SELECT for_callback, coalesce(ended, updated) FROM calls WHERE for_callback IS NOT NULL AND id IN (
      SELECT id FROM (SELECT id FROM calls WHERE for_callback IS NOT NULL ORDER BY started DESC LIMIT ?1)
      UNION SELECT name FROM kept WHERE kind = ?2)
    ORDER BY started DESC)",
                                {count, std::string(kKeptAbandoned)}))
    all.emplace_back(std::move(row[0]), parse_timestamp(row[1]));
  return all;
}

std::map<std::string, std::string> Archive::kept(std::string_view kind) {
  std::map<std::string, std::string> all;
  for (Row& row : database_.run("SELECT name, value FROM kept WHERE kind = ?", {std::string(kind)}))
    all.emplace(std::move(row[0]), std::move(row[1]));
  return all;
}

}  // namespace tercet::store

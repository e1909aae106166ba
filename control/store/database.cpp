#include "control/store/database.hpp"

#include <fcntl.h>
#include <sqlite3.h>
#include <sys/stat.h>

#include "control/sip/syntax.hpp"

namespace tercet::store {
namespace {

// A writer has recordings to see to meanwhile.
constexpr int kWriterPatienceMs = 200;
constexpr int kReaderPatienceMs = 3000;

int bind(sqlite3_stmt* statement, int index, const Value& value) {
  if (const auto* number = std::get_if<std::int64_t>(&value))
    return sqlite3_bind_int64(statement, index, *number);
  if (const auto* text = std::get_if<std::string>(&value))
    return sqlite3_bind_text64(statement, index, text->data(), text->size(), nullptr, SQLITE_UTF8);
  if (const auto* blob = std::get_if<Blob>(&value))
    return sqlite3_bind_blob64(statement, index, blob->bytes.data(), blob->bytes.size(), nullptr);
  return sqlite3_bind_null(statement, index);
}

}  // namespace

Database::Database(const std::filesystem::path& path, Access access)
    : path_(path), handle_(nullptr, sqlite3_close) {
  const bool writes = access == Access::write;
  // SQLite's other files take this one's mode. Opening and closing it here would drop our other connections'
  // locks.
  if (writes) mknod(path.c_str(), S_IFREG | S_IRUSR | S_IWUSR, 0);
  sqlite3* opened = nullptr;
  const int result =
      sqlite3_open_v2(path.c_str(), &opened,
                      writes ? SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE : SQLITE_OPEN_READONLY, nullptr);
  handle_.reset(opened);
  if (result != SQLITE_OK) fail();
  sqlite3_busy_timeout(opened, writes ? kWriterPatienceMs : kReaderPatienceMs);
  if (writes)
    script(
        "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA secure_delete = FAST; PRAGMA "
        "journal_size_limit = 8000000");
}

void Database::fail() const {
  const int code = sqlite3_errcode(handle_.get());
  throw DatabaseError(path_ + ": " + sqlite3_errmsg(handle_.get()),
                      code == SQLITE_FULL || code == SQLITE_IOERR || code == SQLITE_BUSY ||
                          code == SQLITE_CANTOPEN || code == SQLITE_NOMEM);
}

void Database::script(const std::string& sql) {
  if (sqlite3_exec(handle_.get(), sql.c_str(), nullptr, nullptr, nullptr) != SQLITE_OK) fail();
}

std::vector<Row> Database::run(const char* sql, const std::vector<Value>& values) {
  auto& kept = statements_.try_emplace(sql, nullptr, sqlite3_finalize).first->second;
  if (!kept) {
    sqlite3_stmt* prepared = nullptr;
    if (sqlite3_prepare_v2(handle_.get(), sql, -1, &prepared, nullptr) != SQLITE_OK) fail();
    kept.reset(prepared);
  }
  const std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> statement(kept.get(), sqlite3_reset);
  for (int index = 0; const Value& value : values) {
    if (bind(statement.get(), ++index, value) != SQLITE_OK) fail();
  }
  std::vector<Row> rows;
  for (int result = 0; (result = sqlite3_step(statement.get())) != SQLITE_DONE;) {
    if (result != SQLITE_ROW) fail();
    Row& row = rows.emplace_back();
    for (int column = 0; column < sqlite3_column_count(statement.get()); ++column) {
      const auto* bytes = static_cast<const char*>(sqlite3_column_blob(statement.get(), column));
      row.emplace_back(bytes, bytes + sqlite3_column_bytes(statement.get(), column));
    }
  }
  return rows;
}

std::int64_t Database::number(const char* sql, const std::vector<Value>& values) {
  const std::vector<Row> rows = run(sql, values);
  return rows.empty() ? 0 : sip::to_number<std::int64_t>(rows[0][0]).value_or(0);
}

int Database::changes() const { return sqlite3_changes(handle_.get()); }

void Database::transaction(const std::function<void()>& work) {
  run("BEGIN IMMEDIATE");
  try {
    work();
    run("COMMIT");
  } catch (...) {
    sqlite3_exec(handle_.get(), "ROLLBACK", nullptr, nullptr, nullptr);  // Some errors have done so already.
    throw;
  }
}

void Database::migrate(std::span<const char* const> steps) {
  const std::size_t found = version();
  if (found > steps.size())
    throw DatabaseError(path_ + " has version " + std::to_string(found) +
                            ", from a later release of Tercet; this one knows up to " +
                            std::to_string(steps.size()),
                        false);
  if (found == steps.size()) return;
  transaction([&] {
    for (const char* step : steps.subspan(found)) script(step);
    script("PRAGMA user_version = " + std::to_string(steps.size()));
  });
}

}  // namespace tercet::store

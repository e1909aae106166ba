// One connection to SQLite, for one thread at a time. Every function may throw DatabaseError.
#pragma once

#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <span>
#include <stdexcept>
#include <variant>
#include <vector>

struct sqlite3;
struct sqlite3_stmt;

namespace tercet::store {

struct DatabaseError : std::runtime_error {
  DatabaseError(const std::string& what, bool may_pass) : std::runtime_error(what), passing(may_pass) {}
  bool passing;  ///< The disk is full or failing, or the file is locked, so a later try may work.
};

struct Blob {
  std::string bytes;
};
using Value = std::variant<std::nullptr_t, std::int64_t, std::string, Blob>;
/// Each column as text or bytes; empty for NULL.
using Row = std::vector<std::string>;

class Database {
 public:
  enum class Access : std::uint8_t { read, write };

  /// For writing, a missing file is made, for its owner alone.
  Database(const std::filesystem::path& path, Access access);

  /// `sql` is a literal, whose statement is kept. Callers' text goes in `values` alone.
  std::vector<Row> run(const char* sql, const std::vector<Value>& values = {});
  /// The first column of the first row; 0 if there is none.
  std::int64_t number(const char* sql, const std::vector<Value>& values = {});
  /// How many rows the last statement changed.
  [[nodiscard]] int changes() const;
  /// All or nothing.
  void transaction(const std::function<void()>& work);

  [[nodiscard]] std::size_t version() { return static_cast<std::size_t>(number("PRAGMA user_version")); }
  /// Step n takes the schema from version n to n + 1. Refuses a version that it does not know.
  void migrate(std::span<const char* const> steps);

 private:
  void script(const std::string& sql);
  [[noreturn]] void fail() const;

  std::string path_;
  std::unique_ptr<sqlite3, int (*)(sqlite3*)> handle_;
  std::map<const char*, std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)>> statements_;
};

}  // namespace tercet::store

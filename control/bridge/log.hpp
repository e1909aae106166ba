// The bridge's log, on standard error: an event and named values on each line. It is written by a thread of
// its own, so a stuck reader stalls no call. Any thread may use it.
#pragma once

#include <memory>
#include <string>
#include <vector>

namespace spdlog {
class logger;
namespace details {
class thread_pool;
}
}  // namespace spdlog

namespace tercet::bridge {

class Log {
 public:
  struct Field {
    /// It may come from a caller: it is quoted, made printable and cut.
    static Field text(std::string_view name, std::string_view value);

    std::string_view name;
    std::string value;  ///< Unless it is `quoted`, one word of our own. If empty, the field is left out.
    bool quoted = false;
  };
  using Fields = std::vector<Field>;

  Log(const std::string& level, bool json);

  void debug(std::string_view event, const Fields& fields = {});
  void info(std::string_view event, const Fields& fields = {});
  void warn(std::string_view event, const Fields& fields = {});

 private:
  [[nodiscard]] std::string line(std::string_view event, const Fields& fields) const;

  bool json_;
  std::shared_ptr<spdlog::logger> logger_;
  std::shared_ptr<spdlog::details::thread_pool>
      writer_;  ///< Last, so that its thread ends before the logger.
};

}  // namespace tercet::bridge

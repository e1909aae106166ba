// The bridge's log, on standard error. It is written by a thread of its own, so a stuck reader stalls no
// call.
#pragma once

#include <memory>
#include <string>

namespace spdlog {
class logger;
namespace details {
class thread_pool;
}
}  // namespace spdlog

namespace tercet::cli {

class Log {
 public:
  explicit Log(const std::string& level);

  void debug(std::string_view line);
  void info(std::string_view line);
  void warn(std::string_view line);

 private:
  std::shared_ptr<spdlog::logger> logger_;
  std::shared_ptr<spdlog::details::thread_pool>
      writer_;  ///< Last, so that its thread ends before the logger.
};

/// Text from a caller as one quoted, printable value of bounded length.
std::string loggable(std::string_view text);

}  // namespace tercet::cli

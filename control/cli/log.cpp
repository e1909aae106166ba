#include "control/cli/log.hpp"

#include <spdlog/async.h>
#include <spdlog/sinks/stdout_sinks.h>

#include "codecs/t140.hpp"
#include "control/sip/syntax.hpp"

namespace tercet::cli {
namespace {
/// Past this, the oldest lines are dropped.
constexpr std::size_t kQueuedLines = 4096;
}  // namespace

Log::Log(const std::string& level)
    : writer_(std::make_shared<spdlog::details::thread_pool>(kQueuedLines, 1)) {
  logger_ =
      std::make_shared<spdlog::async_logger>("tercet", std::make_shared<spdlog::sinks::stderr_sink_st>(),
                                             writer_, spdlog::async_overflow_policy::overrun_oldest);
  logger_->set_pattern("%Y-%m-%dT%H:%M:%S.%eZ %l %v", spdlog::pattern_time_type::utc);
  logger_->set_level(spdlog::level::from_str(level));
}

void Log::debug(std::string_view line) { logger_->debug(line); }
void Log::info(std::string_view line) { logger_->info(line); }
void Log::warn(std::string_view line) { logger_->warn(line); }

std::string loggable(std::string_view text) { return sip::quote(codecs::t140::printable(text, 256)); }

}  // namespace tercet::cli

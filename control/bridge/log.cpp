#include "control/bridge/log.hpp"

#include <spdlog/async.h>
#include <spdlog/sinks/stdout_sinks.h>

#include "codecs/t140.hpp"
#include "control/sip/syntax.hpp"

namespace tercet::bridge {
namespace {
/// Past this, the oldest lines are dropped.
constexpr std::size_t kQueuedLines = 4096;
}  // namespace

Log::Field Log::Field::text(std::string_view name, std::string_view value) {
  return {name, codecs::t140::printable(value, 256), true};
}

Log::Log(const std::string& level, bool json)
    : json_(json), writer_(std::make_shared<spdlog::details::thread_pool>(kQueuedLines, 1)) {
  logger_ =
      std::make_shared<spdlog::async_logger>("tercet", std::make_shared<spdlog::sinks::stderr_sink_st>(),
                                             writer_, spdlog::async_overflow_policy::overrun_oldest);
  logger_->set_pattern(
      json ? R"({"time":"%Y-%m-%dT%H:%M:%S.%eZ","level":"%l",%v})" : "%Y-%m-%dT%H:%M:%S.%eZ %l %v",
      spdlog::pattern_time_type::utc);
  logger_->set_level(spdlog::level::from_str(level));
}

/// For printable text, SIP's quoting is JSON's too.
std::string Log::line(std::string_view event, const Fields& fields) const {
  const std::string words = codecs::t140::printable(event, 1024);
  std::string text = json_ ? "\"event\":" + sip::quote(words) : words;
  for (const Field& field : fields) {
    if (field.value.empty() && !field.quoted) continue;
    text += json_ ? ",\"" + std::string(field.name) + "\":" : " " + std::string(field.name) + "=";
    text += json_ || field.quoted ? sip::quote(field.value) : field.value;
  }
  return text;
}

void Log::debug(std::string_view event, const Fields& fields) {
  if (logger_->should_log(spdlog::level::debug)) logger_->debug(line(event, fields));
}
void Log::info(std::string_view event, const Fields& fields) { logger_->info(line(event, fields)); }
void Log::warn(std::string_view event, const Fields& fields) { logger_->warn(line(event, fields)); }

}  // namespace tercet::bridge

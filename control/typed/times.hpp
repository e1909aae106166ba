// Dates and times as people write them.
#pragma once

#include <cstdint>
#include <string>

namespace tercet::typed {

inline constexpr std::size_t kMaxTimeBytes = 100;

/// What a date without a time stands for.
enum class DayPart : std::uint8_t { start, end };

/// In the form 2026-03-01T13:30:00.000Z. The year comes first unless the month is named, and the zone is UTC
/// unless an offset is given. Throws std::invalid_argument with the cause.
std::string utc_time(std::string_view text, DayPart part);

}  // namespace tercet::typed

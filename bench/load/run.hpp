// One run: places the calls, measures for the plan's duration, and hangs up.
#pragma once

#include "bench/load/caller.hpp"
#include "bench/load/result.hpp"

namespace tercet::load {

/// `progress` is called once a second. SIGINT and SIGTERM end the run early, in good order. Throws
/// std::runtime_error if it cannot begin.
Result run(const Plan& plan, const Media& media, const std::function<void(const Sample&)>& progress);

/// The most rooms that the plan's ports and this process's file descriptors allow.
int most_rooms(const Plan& plan);

}  // namespace tercet::load

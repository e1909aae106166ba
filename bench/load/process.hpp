// The CPU time and memory of a process on this machine.
#pragma once

#include <optional>

#include "rtp/address.hpp"
#include "rtp/time.hpp"

namespace tercet::load {

struct Usage {
  Duration cpu{};  ///< Of all its threads, user and system.
  double resident_kb = 0;
};

/// Nothing if there is no such process.
std::optional<Usage> usage_of(int pid);

/// The process that listens on that port, if the address is this machine's and we may look.
std::optional<int> find_listener(const Address& address);

}  // namespace tercet::load

#pragma once

#include <stdexcept>

namespace tercet::config {

/// A mistake in the command line or the configuration. The message says what to change.
struct UsageError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

}  // namespace tercet::config

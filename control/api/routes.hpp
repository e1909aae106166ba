// What each request under `/v1/` does. It runs on the control thread.
#pragma once

#include "control/api/exchange.hpp"
#include "control/services/centre.hpp"

namespace tercet::api {

/// The parts of the program that the API reaches.
struct Surroundings {
  services::Centre& centre;
  std::string version;
  std::function<std::vector<std::string>(std::string_view user)> uris;
  /// Returns the conference's name, or throws services::Declined.
  std::function<std::string()> start_demo;
  /// Why the last demo failed; empty if it did not.
  std::function<std::string()> demo_failure;
  /// Throws services::Declined.
  std::function<void(focus::Conference&, bool on)> record;
};

Response handle(Surroundings& surroundings, const Request& request);

}  // namespace tercet::api

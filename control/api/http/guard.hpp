// Who may use the API. docs/security.md says why.
#pragma once

#include <optional>

#include "control/api/exchange.hpp"

namespace tercet::api {

/// A request's headers; each is empty if it is absent.
struct Credentials {
  std::string host;
  std::string origin;
  std::string fetch_site;
  std::string authorization;
};

/// The refusal to send, if any. `token` is empty if none is configured.
std::optional<Response> check_access(const Credentials& given, const std::string& token,
                                     bool listens_on_loopback);

}  // namespace tercet::api

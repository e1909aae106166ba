// Who did what through the API, as an event of the call log.
#pragma once

#include "control/api/exchange.hpp"
#include "control/store/call_log.hpp"

namespace tercet::api {

/// `call` is empty if the request was about none.
store::Change audit_event(const std::string& call, const Request& request, int status, bool with_body = true);

}  // namespace tercet::api

#include "control/api/handlers.hpp"
#include "control/console/files.hpp"

namespace tercet::api {
namespace {

using services::Declined;

struct Route {
  std::string_view method;
  std::string_view pattern;
  Response (*handler)(const Call& call);
};

Response without_history(const Call& /*call*/) {
  return problem(404, "nothing is stored, since the bridge was started without --state");
}

/// `events` is served by the HTTP threads themselves, and so is the history if there is any.
constexpr auto kRoutes = std::to_array<Route>({
    {"GET", "status", get_status},
    {"GET", "openapi.json",
     [](const Call&) {
       return Response{200, "application/json", std::string(console::find("openapi.json")->content)};
     }},
    {"GET", "events", nullptr},
    {"GET", "conferences", list_conferences},
    {"GET", "conferences/*", get_conference},
    {"DELETE", "conferences/*", end_conference},
    {"GET", "conferences/*/text", get_text},
    {"POST", "conferences/*/text", post_text},
    {"POST", "conferences/*/participants", add_participant},
    {"PATCH", "conferences/*/participants/*", change_participant},
    {"DELETE", "conferences/*/participants/*", remove_participant},
    {"GET", "conferences/*/participants/*/still", get_still},
    {"POST", "conferences/*/transfer", post_transfer},
    {"POST", "conferences/*/emergency", post_emergency},
    {"PUT", "conferences/*/recording", put_recording},
    {"GET", "queues", [](const Call& call) { return json_response(queues_view(call.centre)); }},
    {"GET", "agents", [](const Call& call) { return json_response(agents_view(call.centre)); }},
    {"PATCH", "agents/*", change_agent},
    {"GET", "services", [](const Call& call) { return json_response(services_view(call.centre)); }},
    {"GET", "calls", list_calls},
    {"GET", "calls/*", get_call},
    {"GET", "calls/*/text", get_call_text},
    {"POST", "calls/*/callback", post_callback},
    {"POST", "calls/*/close", post_close},
    {"GET", "abandoned", list_abandoned},
    {"GET", "history", without_history},
    {"GET", "history/*", without_history},
    {"GET", "history/*/transcript", without_history},
    {"POST", "history/*/export", without_history},
    {"GET", "history/*/export", without_history},
    {"GET", "history/*/export/*", without_history},
    {"GET", "audit", without_history},
    {"GET", "state", [](const Call& call) { return json_response(state_view(call.centre)); }},
    {"PUT", "state/*", put_state},
    {"POST", "demo", post_demo},
});

}  // namespace

Response handle(Surroundings& surroundings, const Request& request) {
  std::string allowed;
  for (const Route& route : kRoutes) {
    if (!matches(route.pattern, request)) continue;
    allowed.append(allowed.empty() ? "" : ", ").append(route.method);
    if (route.method != request.method || route.handler == nullptr) continue;
    try {
      return route.handler({surroundings, surroundings.centre, request});
    } catch (const Declined& declined) {
      return problem(std::array{400, 404, 409, 403, 503}[static_cast<std::size_t>(declined.kind)],
                     declined.what());
    }
  }
  if (allowed.empty()) return problem(404, "there is no such route; /v1/openapi.json lists them");
  Response refusal = problem(405, "this route takes " + allowed);
  refusal.headers["Allow"] = allowed;
  return refusal;
}

}  // namespace tercet::api

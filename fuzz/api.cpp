// Requests to the API, in the middle of an emergency call.
#include "control/api/audit.hpp"
#include "control/api/http/guard.hpp"
#include "control/api/routes.hpp"
#include "control/api/views.hpp"
#include "fuzz/stage.hpp"

namespace tercet::fuzz {

/// A step is `METHOD path`, a line end and a body. `$` in the path stands for the call.
void api_requests(std::string_view input) {
  Stage stage;
  stage.dial("ann");
  stage.pick_up(stage.take("INVITE").at(0).message);
  const std::string call = stage.centre.current().front().id;
  api::Surroundings surroundings{stage.centre,
                                 "1",
                                 [](std::string_view /*user*/) { return std::vector<std::string>(); },
                                 [] { return "demo"; },
                                 [] { return ""; },
                                 [](focus::Conference& conference, bool on) { conference.recorded = on; }};
  each_step(input, [&](unsigned choice, std::string_view rest) {
    std::string_view path = sip::take_line(rest);
    api::Request request{.method = std::string(sip::take_until(path, ' ')), .body = std::string(rest)};
    api::check_access({std::string(path), request.body, "", request.body}, choice % 2 == 0 ? "" : "token",
                      true);
    while (!path.empty()) {
      const std::string_view segment = sip::take_until(path, '/');
      request.path.push_back(segment == "$" ? call : sip::unescape(segment));
    }
    const api::Response response = api::handle(surroundings, request);
    require(!response.type.ends_with("json") || api::Json::accept(response.body), "an answer is JSON");
    require(response.status < 500 || response.status == 503, "no request is our own fault");
    api::audit_event(call, request, response.status);
    stage.run(choice == '#' ? 20s : 10ms);
  });
  stage.require_nothing_left();
}

}  // namespace tercet::fuzz

#include "control/api/audit.hpp"

#include <fmt/format.h>

#include "codecs/t140.hpp"
#include "control/api/json.hpp"
#include "control/sip/secrets.hpp"

namespace tercet::api {

store::Change audit_event(const std::string& call, const Request& request, int status, bool with_body) {
  const auto shown = [](const std::string& text, std::size_t most) {
    return text.empty() ? Json() : Json(codecs::t140::printable(text, most));
  };
  return store::event(call, store::timestamp(Clock::now()), "api",
                      to_text({{"user", shown(request.user, 64)},
                               {"address", request.peer},
                               {"method", request.method},
                               {"path", shown(fmt::format("/v1/{}", fmt::join(request.path, "/")), 500)},
                               {"body", with_body ? shown(sip::without_secrets(request.body), 4096) : Json()},
                               {"status", status}}));
}

}  // namespace tercet::api

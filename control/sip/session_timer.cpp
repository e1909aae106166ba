#include "control/sip/session_timer.hpp"

#include <algorithm>
#include <utility>

namespace tercet::sip {
namespace {

std::chrono::seconds seconds_of(const Qualified& header) {
  return std::chrono::seconds(to_number<std::uint32_t>(header.value).value_or(0));
}

bool supports_timer(const Message& request) {
  return request.headers.lists("Supported", "timer") || request.headers.lists("Require", "timer");
}

}  // namespace

std::optional<Refusal> SessionInterval::check(const Message& request) {
  const std::chrono::seconds asked = seconds_of(Qualified(request.headers.get("Session-Expires")));
  if (asked == 0s || asked >= kLeast || !supports_timer(request)) return std::nullopt;
  Refusal refusal{422, "the shortest session interval is " + std::to_string(kLeast.count()) + " seconds"};
  refusal.headers.add("Min-SE", std::to_string(kLeast.count()));
  return refusal;
}

SessionInterval SessionInterval::grant(const Message& request, Message& response) {
  const Qualified asked(request.headers.get("Session-Expires"));
  const std::chrono::seconds least = seconds_of(Qualified(request.headers.get("Min-SE")));
  if (seconds_of(asked) < kLeast) return {.least = least};
  // Given the choice we refresh, so that a client with a broken timer cannot lose its call.
  const bool peer_refreshes = supports_timer(request) && same(asked.parameters.get("refresher"), "uac");
  const SessionInterval interval{seconds_of(asked), !peer_refreshes, least};
  response.headers.add("Session-Expires",
                       asked.value + (peer_refreshes ? ";refresher=uac" : ";refresher=uas"));
  if (supports_timer(request)) response.headers.add("Require", "timer");
  return interval;
}

SessionInterval SessionInterval::granted(const Message& response) {
  const Qualified settled(response.headers.get("Session-Expires"));
  if (seconds_of(settled) == 0s) return {};
  return {std::max(seconds_of(settled), kLeast), !same(settled.parameters.get("refresher"), "uas")};
}

void SessionInterval::ask(Message& request, bool first) const {
  // RFC 4028 §7.4.
  if (least > 0s) request.headers.set("Min-SE", std::to_string(std::max(least, kLeast).count()));
  if (length == 0s) return;
  const std::string_view refresher = we_refresh ? ";refresher=uac" : ";refresher=uas";
  request.headers.set("Session-Expires",
                      std::to_string(std::max(length, least).count()).append(first ? "" : refresher));
}

bool SessionInterval::raise(const Message& refusal) {
  const std::chrono::seconds demanded = seconds_of(Qualified(refusal.headers.get("Min-SE")));
  if (demanded <= std::max(length, least)) return false;
  length = least = demanded;
  return !std::exchange(raised, true);
}

Duration SessionInterval::due() const {
  return we_refresh ? length / 2 : length - std::min<Duration>(32s, length / 3);
}

}  // namespace tercet::sip

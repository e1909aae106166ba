#include "control/sip/referrer.hpp"

namespace tercet::sip {
namespace {
constexpr Duration kPatience = 3min;
}

Referrer::Referrer(UserAgent& agent, std::shared_ptr<Dialog> dialog, Report report)
    : agent_(agent), dialog_(std::move(dialog)), report_(std::move(report)), expiry_(agent.timers()) {}

void Referrer::send(UserAgent& agent, std::shared_ptr<Dialog> dialog, Message request,
                    std::function<bool(const Flow&)> permits, Report report) {
  const auto self = std::make_shared<Referrer>(agent, dialog, std::move(report));
  agent.add(self);
  self->expiry_.start(kPatience, [raw = self.get()] { raw->finish(); });
  const auto on_response = [self](const Message& response, const Flow& flow) {
    if (response.succeeded()) self->dialog_->establish(response, flow);
    if (response.status < 300) return;
    self->pass_on(response.status, response.reason);
    self->finish();
  };
  Client::send(agent, std::move(dialog), std::move(request),
               {.on_response = on_response, .permits = std::move(permits)});
}

bool Referrer::handle(const Incoming& request) {
  if (request.method() != "NOTIFY" || !same(Qualified(request.headers().get("Event")).value, "refer"))
    return false;
  agent_.respond(request, 200);
  const std::optional<Parsed> fragment = parse_datagram(request.message.body);
  if (fragment && !fragment->message.is_request())
    pass_on(fragment->message.status, fragment->message.reason);
  if (same(Qualified(request.headers().get("Subscription-State")).value, "terminated")) finish();
  return true;
}

void Referrer::pass_on(int status, const std::string& reason) {
  if (!report_) return;
  const Report report = status >= 200 ? std::exchange(report_, nullptr) : report_;
  report(status, reason);
}

void Referrer::finish() {
  const auto self = shared_from_this();
  pass_on(408, std::string(reason_phrase(408)));
  expiry_.stop();
  agent_.remove(*this);
}

}  // namespace tercet::sip

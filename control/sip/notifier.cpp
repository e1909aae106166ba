#include "control/sip/notifier.hpp"

#include <algorithm>

namespace tercet::sip {
namespace {

/// RFC 6665 §4.2.2. A response without a Via is our own: there was no way to the subscriber.
bool ends_subscription(const Message& response) {
  constexpr std::array kFatal{404, 405, 408, 410, 416, 480, 481, 482, 483, 484, 485, 489, 501, 604};
  return std::ranges::count(kFatal, response.status) > 0 || !response.headers.has("Via");
}

}  // namespace

Notifier::Notifier(UserAgent& agent, std::shared_ptr<Dialog> dialog, Setup setup)
    : agent_(agent),
      dialog_(std::move(dialog)),
      setup_(std::move(setup)),
      expiry_(agent.timers()),
      spacing_(agent.timers()),
      repeat_(agent.timers()),
      retry_(agent.timers()) {}

std::shared_ptr<Notifier> Notifier::start(UserAgent& agent, std::shared_ptr<Dialog> dialog, Setup setup,
                                          const Incoming* subscribe) {
  auto notifier = std::make_shared<Notifier>(agent, std::move(dialog), std::move(setup));
  agent.add(notifier);
  if (subscribe != nullptr) {
    notifier->grant(*subscribe);
  } else {
    notifier->live_for(kLongest);
  }
  return notifier;
}

bool Notifier::handle(const Incoming& request) {
  const Qualified event(request.headers().get("Event"));
  if (request.method() != "SUBSCRIBE" || !active() || !same(event.value, setup_.event) ||
      event.parameters.get("id") != setup_.id)
    return false;
  const auto self = shared_from_this();
  dialog_->retarget(request);
  grant(request);
  return true;
}

void Notifier::grant(const Incoming& subscribe) {
  const std::chrono::seconds asked(
      to_number<std::uint32_t>(subscribe.headers().get("Expires")).value_or(kLongest.count()));
  const std::chrono::seconds lifetime = std::min(asked, kLongest);
  const Qualified event(subscribe.headers().get("Event"));
  const double rate = to_number<double>(event.parameters.get("min-rate")).value_or(0);
  min_rate_ = setup_.repeats && rate > 0 ? std::clamp(rate, 0.001, 1.0) : 0;
  Message response = subscribe.response(200, dialog_->local_tag);
  response.headers.add("Contact", agent_.contact(*dialog_, subscribe.flow));
  response.headers.add("Expires", std::to_string(lifetime.count()));
  agent_.respond(subscribe, std::move(response));
  live_for(lifetime);
}

void Notifier::live_for(std::chrono::seconds lifetime) {
  wants_full_ = dirty_ = true;
  retry_.stop();
  if (lifetime == 0s) {
    terminate("timeout");
    return;
  }
  expires_ = agent_.timers().now() + lifetime;
  expiry_.start(lifetime, [this] { terminate("timeout"); });
  pump();
}

void Notifier::changed() {
  dirty_ = true;
  // Even with no wait due, what happens in this turn of the loop goes in one notification.
  if (active() && !spacing_.running()) spacing_.start(0s, [this] { pump(); });
}

void Notifier::terminate(std::string reason) {
  if (!active()) return;
  const auto self = shared_from_this();
  reason_ = std::move(reason);
  last_body_ = std::exchange(setup_.body, nullptr)(true);
  expiry_.stop();
  retry_.stop();
  retries_ = 0;
  pump();
}

void Notifier::pump() {
  if (in_flight_ || finished_ || retry_.running()) return;
  if (active() && (!dirty_ || (spacing_.running() && !wants_full_))) return;
  dirty_ = false;
  const std::optional<Part> body = active() ? setup_.body(std::exchange(wants_full_, false)) : last_body_;
  if (!body && active()) return;

  Message notify = dialog_->request("NOTIFY");
  const auto left = std::chrono::ceil<std::chrono::seconds>(expires_ - agent_.timers().now());
  notify.headers.add("Event", setup_.id.empty() ? setup_.event : setup_.event + ";id=" + setup_.id);
  std::string state =
      active() ? "active;expires=" + std::to_string(left.count()) : "terminated;reason=" + reason_;
  repeat_.stop();
  if (active() && min_rate_ > 0) {
    std::array<char, 16> rate{};
    std::snprintf(rate.data(), rate.size(), "%g", min_rate_);
    state.append(";min-rate=").append(rate.data());
    repeat_.start(std::chrono::duration_cast<Duration>(1.0s / min_rate_), [this] {
      wants_full_ = dirty_ = true;
      pump();
    });
  }
  notify.headers.add("Subscription-State", state);
  if (body) set_parts(notify, {*body});
  in_flight_ = true;
  finished_ = !active();
  spacing_.start(setup_.spacing, [this] { pump(); });
  Client::send(agent_, dialog_, std::move(notify),
               {.on_response = [self = shared_from_this()](const Message& response, const Flow& /*flow*/) {
                 self->on_response(response);
               }});
}

void Notifier::on_response(const Message& response) {
  if (response.status < 200) return;
  in_flight_ = false;
  if (response.succeeded()) retries_ = 0;
  if (response.succeeded() ? !finished_ : try_again(response)) {
    pump();
    return;
  }
  finished_ = true;
  reason_ = "failed";
  setup_.body = nullptr;
  expiry_.stop();
  spacing_.stop();
  repeat_.stop();
  agent_.remove(*this);
}

/// False if the subscription is over.
bool Notifier::try_again(const Message& refusal) {
  if (ends_subscription(refusal)) return false;
  wants_full_ = true;  // The subscriber has missed a version.
  const std::optional<std::chrono::seconds> asked = retry_after(refusal);
  const bool passing = asked || refusal.status == 491 || refusal.status / 100 == 5;
  const Duration wait = std::max<Duration>(asked.value_or(0s), kT1 * (1 << retries_));
  if (!passing || retries_ == kMaxRetries || (!active() && wait > kTransactionTimeout)) {
    if (active() && asked) retry_.start(wait, [this] { pump(); });
    return !finished_;
  }
  ++retries_;
  dirty_ = true;
  finished_ = false;
  retry_.start(wait, [this] { pump(); });
  return true;
}

}  // namespace tercet::sip

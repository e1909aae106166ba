#include "control/sip/session.hpp"

#include <algorithm>

#include "control/sip/mime.hpp"

namespace tercet::sip {
namespace {

/// A NAT forgets an idle UDP binding after about 30 s, and our BYE could then not get through.
constexpr Duration kBindingInterval = 25s;

std::size_t digest_of(const Incoming& invite) {
  return std::hash<std::string>()(invite.message.uri + invite.message.body) + invite.cseq.number;
}

/// A body with no session description is an error only if it insists on being understood (RFC 5621 §8.2).
std::optional<Refusal> check_body(const Incoming& request) {
  const std::string name = lowercase(Qualified(request.headers().get("Content-Type")).value);
  const bool optional =
      same(Qualified(request.headers().get("Content-Disposition")).parameters.get("handling"), "optional");
  const bool readable = name.starts_with("multipart/") || name == "application/resource-lists+xml" ||
                        name == "application/pidf+xml" || name.starts_with("application/emergencycalldata.");
  if (trim(request.message.body).empty() || optional || readable || request.emergency) return std::nullopt;
  return Refusal{415, "the body is not a session description"};
}

/// Whether a BYE comes from a gateway or border controller that has lost the party behind it (RFC 3326).
bool tells_of_loss(const Headers& headers) {
  return std::ranges::any_of(headers.list("Reason"), [](std::string_view value) {
    const Qualified reason(value);
    const int cause = to_number<int>(reason.parameters.get("cause")).value_or(0);
    // Destination or network out of order, temporary failure, and a timer that ran out.
    if (same(reason.value, "Q.850")) return cause == 27 || cause == 38 || cause == 41 || cause == 102;
    return same(reason.value, "SIP") && (cause == 408 || cause == 503);
  });
}

}  // namespace

Session::Session(UserAgent& agent, std::shared_ptr<Dialog> dialog, SessionHandler& handler)
    : agent_(agent),
      dialog_(std::move(dialog)),
      handler_(&handler),
      repeat_(agent.timers()),
      ack_timeout_(agent.timers()),
      retry_(agent.timers()),
      expiry_(agent.timers()),
      binding_(agent.timers()) {}

std::shared_ptr<Session> Session::incoming(UserAgent& agent, const Incoming& invite,
                                           SessionHandler& handler) {
  auto session = std::make_shared<Session>(
      agent, std::make_shared<Dialog>(Dialog::answering(invite, agent.tokens().text())), handler);
  session->state_ = State::ringing;
  session->invite_ = invite;
  session->invite_transaction_ = invite.transaction;
  session->sloppy_invite_ = !invite.has_modern_branch();
  session->invite_digest_ = digest_of(invite);
  session->note_methods(invite.headers());
  agent.add(session);
  return session;
}

void Session::note_methods(const Headers& headers) {
  peer_takes_update_ = headers.lists("Allow", "UPDATE");
  peer_takes_messages_ = !headers.has("Allow") || headers.lists("Allow", "MESSAGE");
}

/// Puts the answer, or for an INVITE without an offer our offer, in the response.
std::optional<Refusal> Session::take_offer(const Incoming& request, Message& response) {
  if (auto refusal = request.emergency ? std::nullopt : SessionInterval::check(request.message))
    return refusal;
  const std::string offer = sdp_of(request.message);
  if (!offer.empty()) {
    Answer answer = handler_->on_offer(offer);
    if (answer.refusal) return answer.refusal;
    response.set_body(kSdp, std::move(answer.sdp));
    return std::nullopt;
  }
  if (auto refusal = check_body(request)) return refusal;
  if (request.method() != "INVITE") return std::nullopt;
  // One that only brings a location does not ask for other media.
  const bool only_news = !invite_ && !trim(request.message.body).empty();
  response.set_body(kSdp, handler_->make_offer(request.flow, !only_news));
  return response.body.empty() ? std::optional(busy("no media ports are free")) : std::nullopt;
}

std::optional<Refusal> Session::negotiate() {
  if (!invite_ || success_) return std::nullopt;
  Message response = invite_->response(200, dialog_->local_tag);
  std::optional<Refusal> refusal = take_offer(*invite_, response);
  if (refusal) {
    refuse(*refusal);
  } else {
    success_ = std::move(response);
  }
  return refusal;
}

std::optional<Refusal> Session::accept(const std::vector<Part>& parts) {
  if (std::optional<Refusal> refusal = negotiate()) return refusal;
  if (!invite_ || !success_) return std::nullopt;
  state_ = State::confirmed;
  was_confirmed_ = true;
  if (!parts.empty()) {
    std::vector<Part> all{make_part(kSdp, std::move(success_->body))};
    all.insert(all.end(), parts.begin(), parts.end());
    set_parts(*success_, all);
  }
  keep_binding();
  send_success(*invite_, std::move(*success_));
  invite_.reset();
  success_.reset();
  return std::nullopt;
}

void Session::keep_binding() {
  binding_.start(kBindingInterval, [this] {
    if (dialog_->keep_flow && !dialog_->flow.reliable()) agent_.network().send(dialog_->flow, "\r\n\r\n");
    keep_binding();
  });
}

void Session::progress(int status) {
  if (!invite_) return;
  // A caller who requires reliable provisional responses gets none but 100 (RFC 3262 §3).
  Message response =
      invite_->response(invite_->headers().lists("Require", "100rel") ? 100 : status, dialog_->local_tag);
  response.headers.add("Contact", agent_.contact(*dialog_, invite_->flow));
  agent_.respond(*invite_, std::move(response));
}

void Session::refuse(const Refusal& refusal) {
  if (!invite_) return;
  agent_.refuse(*invite_, refusal, dialog_->local_tag);
  handler_ = nullptr;
  sloppy_invite_ = false;  // The transaction must stay, to take the ACK.
  end({});
}

void Session::send_success(const Incoming& request, Message response) {
  response.headers.add("Contact", agent_.contact(*dialog_, request.flow));
  agent_.add_capabilities(response);
  const SessionInterval interval = SessionInterval::grant(request.message, response);
  if (state_ == State::confirmed) use_interval(interval);
  if (handler_ != nullptr && !response.body.empty()) {
    handler_->on_success_sent(invite_.has_value());
    if (request.method() != "INVITE") handler_->on_settled();
  }
  std::string bytes = agent_.respond(request, std::move(response));
  if (request.method() != "INVITE") return;
  // A 2xx is repeated end to end, whatever the transport (RFC 3261 §13.3.1.4).
  unacknowledged_ = {request.cseq.number, request.reply_flow(), std::move(bytes),
                     sdp_of(request.message).empty(), invite_.has_value()};
  repeat_success(kT1);
  ack_timeout_.start(kTransactionTimeout, [this] {
    const Unacknowledged lost = std::exchange(unacknowledged_, std::nullopt).value_or(Unacknowledged());
    repeat_.stop();
    // A caller whose ACK cannot find us, but whose media does, has a working call.
    if (handler_ == nullptr || (lost.holds_offer && lost.first) || !handler_->media_alive()) {
      fail("no ACK");
      return;
    }
    const auto self = shared_from_this();
    handler_->on_settled();
    if (lost.holds_offer) handler_->on_offer_refused();
    send_pending();
  });
}

void Session::repeat_success(Duration interval) {
  repeat_.start(interval, [this, interval] {
    if (unacknowledged_) agent_.network().send(unacknowledged_->flow, unacknowledged_->bytes);
    repeat_success(std::min(2 * interval, kT2));
  });
}

bool Session::handle(const Incoming& request) {
  const auto self = shared_from_this();
  const std::string& method = request.method();
  if (method == "ACK") return on_ack(request);
  if (method == "INVITE" && request.to_tag.empty()) return on_copy_of_invite(request);
  if (method == "CANCEL") {
    if (!invite_ || request.transaction != invite_transaction_) return false;
    agent_.refuse(*invite_, {487}, dialog_->local_tag);
    sloppy_invite_ = false;
    end({Ending::Cause::hung_up, "cancelled"});
  } else if (method == "BYE") {
    on_bye(request);
  } else if (method == "INVITE" || method == "UPDATE") {
    on_modification(request);
  } else {
    return false;
  }
  return true;
}

bool Session::on_copy_of_invite(const Incoming& request) {
  if (we_called_ || sloppy_invite_ || !request.has_modern_branch() || digest_of(request) != invite_digest_)
    return false;
  agent_.refuse(request, {482, "this call has already arrived by another route"});
  return true;
}

bool Session::on_ack(const Incoming& request) {
  if (!unacknowledged_ || request.cseq.number != unacknowledged_->cseq) return false;
  const bool needs_answer = unacknowledged_->holds_offer;
  const bool first = unacknowledged_->first;
  unacknowledged_.reset();
  repeat_.stop();
  ack_timeout_.stop();
  if (handler_ != nullptr) handler_->on_settled();
  if (handler_ == nullptr) {
    if (!bye_held_) send_bye();
  } else if (needs_answer && !first && sdp_of(request.message).empty()) {
    handler_->on_offer_refused();  // The call goes on as it was.
    send_pending();
  } else if (needs_answer && !handler_->on_answer(sdp_of(request.message))) {
    fail("the ACK had no usable answer");
  } else {
    send_pending();
  }
  return true;
}

void Session::on_modification(const Incoming& request) {
  const bool negotiates = request.method() == "INVITE" || !sdp_of(request.message).empty();
  const bool our_offer_open = modifying_ || (unacknowledged_ && unacknowledged_->holds_offer);
  if (handler_ == nullptr) {
    // After 481 a phone would not wait for its last text.
    agent_.refuse(request, {bye_held_ ? 491 : 481, "the call is ending"});
  } else if (negotiates && invite_) {
    Refusal refusal{500, "the first INVITE has not been answered yet"};
    refusal.headers.add("Retry-After", std::to_string(agent_.tokens().number() % 10));
    agent_.refuse(request, refusal);
  } else if (negotiates && (our_offer_open || (state_ == State::calling && request.method() == "INVITE"))) {
    agent_.refuse(request, {491, "our own offer is still open"});
  } else if (Message response = request.response(200, dialog_->local_tag);
             const auto refusal = take_offer(request, response)) {
    agent_.refuse(request, *refusal);  // The call goes on as it was.
  } else {
    dialog_->retarget(request);
    send_success(request, std::move(response));
    handler_->on_modified(request);
  }
}

void Session::on_bye(const Incoming& request) {
  agent_.respond(request, request.response(200, dialog_->local_tag));
  if (invite_) agent_.refuse(*invite_, {487}, dialog_->local_tag);
  if (on_bye_done_) std::exchange(on_bye_done_, nullptr)({.status = 200, .reason = "OK"});
  end(tells_of_loss(request.headers()) ? Ending{Ending::Cause::failed, "the network lost the line"}
                                       : Ending{Ending::Cause::hung_up, "BYE"});
}

void Session::on_peer_lost(const Message& response) {
  // A 503 without a Via is our own: there was no way to the peer.
  const bool silent = response.status == 408 || (response.status == 503 && !response.headers.has("Via"));
  if (handler_ != nullptr && (response.status == 481 || (silent && !handler_->media_alive()))) {
    fail("the peer is gone: " + describe(response));
  }
}

void Session::probe() {
  if (state_ != State::confirmed || handler_ == nullptr || std::exchange(probing_, true)) return;
  Client::send(agent_, dialog_, dialog_->request("OPTIONS"),
               {.on_response = [self = shared_from_this()](const Message& response, const Flow& /*flow*/) {
                 if (response.status < 200) return;
                 self->probing_ = false;
                 self->on_peer_lost(response);
               }});
}

void Session::use_interval(SessionInterval interval) {
  interval.least = std::max(interval.least, interval_.least);
  interval_ = interval;
  expiry_.stop();
  if (interval_.length == 0s) return;
  expiry_.start(interval_.due(), [this] {
    if (!interval_.we_refresh && (handler_ == nullptr || !handler_->media_alive())) {
      fail("the session timer ran out");
      return;
    }
    interval_.we_refresh = true;  // A peer that forgot to refresh, but is plainly there, is refreshed by us.
    send_modification(true);
  });
}

void Session::hang_up(std::function<void(const Message&)> on_done) {
  const auto self = shared_from_this();
  if (handler_ == nullptr) return;
  if (state_ == State::ringing) refuse({480, "the call was ended"});
  handler_ = nullptr;
  if (state_ == State::confirmed) {
    on_bye_done_ = std::move(on_done);
    if (!bye_held_) release_bye();
    return;
  }
  end({});
  if (on_done) on_done({.status = 200, .reason = "OK"});
}

void Session::release_bye() {
  const auto self = shared_from_this();
  bye_held_ = false;
  // BYE must not overtake the 200 (RFC 3261 §15).
  if (state_ == State::confirmed && handler_ == nullptr && !unacknowledged_) send_bye();
}

void Session::fail(std::string detail) {
  const auto self = shared_from_this();
  SessionHandler* handler = std::exchange(handler_, nullptr);
  if (state_ == State::confirmed) {
    send_bye();
  } else {
    refuse({500, detail});
    end({});
  }
  if (handler != nullptr) handler->on_ended({Ending::Cause::failed, std::move(detail)});
}

void Session::send_bye() {
  Message bye = dialog_->request("BYE");
  if (!reason_.empty()) bye.headers.add("Reason", reason_);
  Client::send(agent_, dialog_, std::move(bye),
               {.on_response = [done = std::exchange(on_bye_done_, nullptr)](const Message& response,
                                                                             const Flow& /*flow*/) {
                 if (done && response.status >= 200) done(response);
               }});
  end({});
}

void Session::end(const Ending& ending) {
  const auto self = shared_from_this();
  state_ = State::ended;
  for (Timer* timer : {&repeat_, &ack_timeout_, &retry_, &expiry_, &binding_}) timer->stop();
  invite_.reset();
  if (cancel_) std::exchange(cancel_, nullptr)();
  // Without a unique branch, the peer's next call would pass for a repeat of this one.
  if (sloppy_invite_) agent_.servers().forget(invite_transaction_, "INVITE");
  agent_.remove(*this);
  if (SessionHandler* handler = std::exchange(handler_, nullptr)) handler->on_ended(ending);
}

}  // namespace tercet::sip

#include "control/sip/dialer.hpp"

#include <algorithm>

namespace tercet::sip {

Dialer::Dialer(UserAgent& agent, Invitation invitation, std::shared_ptr<Session> session)
    : agent_(agent),
      invitation_(std::move(invitation)),
      session_(std::move(session)),
      ring_timer_(agent.timers()) {}

std::shared_ptr<Session> Dialer::dial(UserAgent& agent, Invitation invitation, SessionHandler& handler) {
  auto session = std::make_shared<Session>(agent, std::make_shared<Dialog>(*invitation.dialog), handler);
  session->we_called_ = true;
  session->interval_.length = invitation.session_interval;
  agent.add(session);
  const auto dialer = std::make_shared<Dialer>(agent, std::move(invitation), session);
  session->cancel_ = [weak = std::weak_ptr(dialer)] {
    const auto self = weak.lock();
    if (!self) return;
    self->ring_timer_.stop();
    if (const auto client = self->client_.lock()) client->cancel();
  };
  dialer->ring_timer_.start(dialer->invitation_.ring_time, [raw = dialer.get()] {
    raw->session_->end({Ending::Cause::refused, "nobody answered", 408, std::string(reason_phrase(408))});
  });
  dialer->tried_.push_back(agent.destination(*dialer->invitation_.dialog).to_string());
  dialer->send();
  return session;
}

void Dialer::send() {
  Message request = invitation_.dialog->request("INVITE");
  agent_.add_capabilities(request);
  session_->interval_.ask(request, true);
  request.headers.append(invitation_.headers);
  const auto self = shared_from_this();
  Client::Hooks hooks{
      .on_response = [self](const Message& response, const Flow& flow) { self->on_response(response, flow); },
      .prepare =
          [this](Message& invite, const Flow& flow) {
            if (session_->handler_ == nullptr) return false;
            std::vector<Part> parts = invitation_.parts;
            parts.insert(parts.begin(), make_part(kSdp, session_->handler_->make_offer(flow, true)));
            set_parts(invite, parts);
            if (invitation_.trusts && invitation_.trusts(flow))
              invite.headers.append(invitation_.confidential);
            applied_answer_.clear();
            return !parts.front().content.empty();
          }};
  if (invitation_.permits) {
    hooks.permits = [this, target = agent_.destination(*invitation_.dialog)](const Flow& flow) {
      return invitation_.permits(target, flow);
    };
  }
  client_ = Client::send(agent_, invitation_.dialog, std::move(request), std::move(hooks));
}

Dialer::Fork* Dialer::fork_of(const Message& response, const Flow& flow) {
  const std::string tag = tag_of(response.headers.get("To"));
  if (response.status < 200 &&
      (tag.empty() || response.status == 100 || (forks_.size() >= kMaxForks && !forks_.contains(tag)))) {
    return nullptr;
  }
  if (forks_.size() >= 2 * kMaxForks && !forks_.contains(tag)) return nullptr;
  Fork& fork = forks_[tag];
  if (!fork.dialog) fork.dialog = std::make_shared<Dialog>(*invitation_.dialog);
  if (!fork.answered) fork.dialog->establish(response, flow);
  return &fork;
}

void Dialer::on_response(const Message& response, const Flow& flow) {
  if (response.status >= 300) {
    if (calling()) on_failure(response);
    return;
  }
  Fork* fork = fork_of(response, flow);
  if (fork != nullptr && response.succeeded()) {
    on_success(response, *fork);
  } else if (fork != nullptr) {
    on_provisional(response, *fork);
  } else if (calling()) {
    session_->handler_->on_progress(response);
  }
}

void Dialer::on_provisional(const Message& response, Fork& fork) {
  const std::optional<std::uint32_t> rseq = to_number<std::uint32_t>(response.headers.get("RSeq"));
  if (rseq && response.headers.lists("Require", "100rel")) {
    if (fork.last_rseq && *rseq != *fork.last_rseq + 1) return;  // A repeat, or out of order (RFC 3262 §4).
    fork.last_rseq = rseq;
    Message prack = fork.dialog->request("PRACK");
    prack.headers.add("RAck", std::to_string(*rseq) + " " + std::string(response.headers.get("CSeq")));
    Client::send(agent_, fork.dialog, std::move(prack));
  }
  if (!calling()) return;
  session_->dialog_ = fork.dialog;
  // Early media comes from the last fork to have sent an answer.
  if (std::string answer = sdp_of(response); !answer.empty() && fork.answer.empty()) {
    applied_answer_ = fork.answer = std::move(answer);
    session_->handler_->on_answer(fork.answer);
  }
  if (calling()) session_->handler_->on_progress(response);
}

void Dialer::on_success(const Message& response, Fork& fork) {
  const std::uint32_t cseq = CSeq::parse(response.headers.get("CSeq")).value_or(CSeq()).number;
  Client::send(agent_, fork.dialog, fork.dialog->request("ACK", cseq));
  if (std::exchange(fork.answered, true)) return;
  if (!calling()) {
    // Another fork was quicker, or the call was cancelled too late.
    Client::send(agent_, fork.dialog, fork.dialog->request("BYE"));
    return;
  }
  std::exchange(session_->cancel_, nullptr)();  // Stops the ringing at an address that we had failed over to.
  session_->dialog_ = fork.dialog;
  session_->state_ = Session::State::confirmed;
  session_->was_confirmed_ = true;
  session_->peer_takes_update_ = response.headers.lists("Allow", "UPDATE");
  session_->use_interval(SessionInterval::granted(response));
  // After an answer in a reliable response, one in the 2xx is only a copy that an UPDATE may have overtaken.
  const std::string in_response = fork.last_rseq && !fork.answer.empty() ? "" : sdp_of(response);
  const std::string& answer = in_response.empty() ? fork.answer : in_response;
  const bool applied = !answer.empty() && answer == applied_answer_ && in_response.empty();
  if (!applied && !session_->handler_->on_answer(answer)) {
    session_->fail("the answer has no medium in common with us");
  } else if (session_->handler_ != nullptr) {
    session_->handler_->on_progress(response);
  }
}

void Dialer::note_redirects(const Message& response) {
  std::vector<std::pair<double, std::string>> targets;
  for (const std::string_view value : response.headers.list("Contact")) {
    const std::optional<NameAddress> contact = NameAddress::parse(value);
    const std::optional<Uri> uri = contact ? Uri::parse(contact->uri) : std::nullopt;
    // A secure call is never redirected to an insecure one.
    if (!uri || !uri->is_sip() || (tried_.front().starts_with("sips:") && uri->scheme != "sips")) continue;
    targets.emplace_back(to_number<double>(contact->parameters.get("q")).value_or(1), uri->to_string());
  }
  std::ranges::stable_sort(targets, std::greater(), [](const auto& target) { return target.first; });
  for (const auto& [preference, target] : targets) {
    if (tried_.size() > kMaxRedirects || std::ranges::find(tried_, target) != tried_.end()) continue;
    tried_.push_back(target);
    untried_.push_back(target);
  }
}

void Dialer::on_failure(const Message& response) {
  if (response.status <= 302) note_redirects(response);
  const bool longer_interval = response.status == 422 && session_->interval_.raise(response);
  if (!longer_interval && (untried_.empty() || response.status >= 600)) {
    session_->end({Ending::Cause::refused, describe(response), response.status, response.reason});
    return;
  }
  if (!longer_interval) {
    Dialog& dialog = *invitation_.dialog;
    const std::size_t own_routes = agent_.settings().outbound_proxy ? 1 : 0;
    if (dialog.routes.size() > own_routes) {
      // A service URN was dialled by way of the target, so the way changes and the URN stays.
      Uri way = Uri::parse(untried_.front()).value_or(Uri());
      if (!way.parameters.has("lr")) way.parameters.add("lr", "");
      dialog.routes.back() = "<" + way.to_string() + ">";
    } else {
      dialog.remote_target = untried_.front();
    }
    untried_.erase(untried_.begin());
  }
  forks_.clear();
  session_->dialog_ = std::make_shared<Dialog>(*invitation_.dialog);
  send();
}

}  // namespace tercet::sip

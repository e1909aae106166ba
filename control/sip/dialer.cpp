#include "control/sip/dialer.hpp"

#include <algorithm>

namespace tercet::sip {
namespace {

/// Longer datagrams go in fragments, which many NATs and firewalls drop.
constexpr std::size_t kLongestWhole = 1400;
/// By then such an INVITE has been sent three times.
constexpr Duration kFragmentPatience = 2s;

Ending no_phone() {
  return {Ending::Cause::refused, "no phone is registered", 480, "No Phone Is Registered"};
}

}  // namespace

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
    if (const auto self = weak.lock()) self->cancel();
  };
  dialer->tried_.push_back(agent.destination(*dialer->invitation_.dialog).to_string());
  if (!dialer->open(*dialer->invitation_.dialog)) {
    dialer->ring_timer_.start(0s, [dialer] { dialer->session_->end(no_phone()); });
    return session;
  }
  dialer->ring_timer_.start(dialer->invitation_.ring_time, [raw = dialer.get()] {
    raw->session_->end({Ending::Cause::refused, "nobody answered", 408, std::string(reason_phrase(408))});
  });
  return session;
}

void Dialer::cancel() {
  ring_timer_.stop();
  for (Branch& branch : branches_) {
    branch.silence.stop();
    if (const auto client = branch.client.lock()) client->cancel();
  }
}

bool Dialer::open(const Dialog& dialog) {
  shared_flow_.reset();
  shared_offer_.clear();
  const auto devices = invitation_.locate ? invitation_.locate(agent_.destination(dialog)) : std::nullopt;
  if (!devices) {
    add_branch(dialog);
    return true;
  }
  // Keys must not go in clear to one phone because another has TLS, nor a loopback address to another host.
  const auto exposure = [](const Device& each) {
    return std::pair(each.flow.transport != Transport::tls, !each.flow.local.is_loopback());
  };
  if (devices->size() > 1) shared_flow_ = std::ranges::max(*devices, {}, exposure).flow;
  for (const Device& device : *devices) {
    Dialog to_device = dialog;
    to_device.remote_target = device.target;
    to_device.routes = device.routes;
    to_device.flow = device.flow;
    to_device.registered = to_device.keep_flow = true;
    add_branch(std::move(to_device));
  }
  return !devices->empty();
}

void Dialer::add_branch(Dialog dialog) {
  Branch& branch = branches_.emplace_back(agent_.timers());
  // Behind a service URN is a centre, where each call may meet another phone.
  if (!dialog.remote_target.starts_with("urn:")) branch.phone = dialog.remote_target;
  branch.dialog = std::make_shared<Dialog>(std::move(dialog));
  branch.tolerance = agent_.tolerances().of(branch.phone, agent_.timers().now());
  branch.load = branch.tolerance.first(invitation_.loads);
  send(branch);
}

void Dialer::send(Branch& branch) {
  Message request = branch.dialog->request("INVITE");
  agent_.add_capabilities(request);
  session_->interval_.ask(request, true);
  request.headers.append(invitation_.headers);
  request.headers.append(invitation_.loads[branch.load].headers);

  const int attempt = ++branch.attempt;
  Client::Hooks hooks{
      .on_response =
          [self = shared_from_this(), &branch, attempt](const Message& response, const Flow& flow) {
            // One that was given up on may still be answered, and then has a call that must be used or ended.
            if (attempt == branch.attempt || response.succeeded()) self->on_response(branch, response, flow);
          },
      .prepare = [this, &branch](Message& invite,
                                 const Flow& flow) { return prepare(branch, invite, flow); }};
  if (invitation_.permits && !branch.dialog->registered) {
    hooks.permits = [this, target = agent_.destination(*branch.dialog)](const Flow& flow) {
      return invitation_.permits(target, flow);
    };
  }
  if (!branch.dialog->registered) {
    branch.client = Client::send(agent_, branch.dialog, std::move(request), std::move(hooks));
    return;
  }
  // A known flow is used at once, and the handler must hear nothing before dial() returns.
  branch.silence.start(0s, [self = shared_from_this(), &branch, request, hooks] {
    branch.client = Client::send(self->agent_, branch.dialog, request, hooks);
  });
}

bool Dialer::prepare(Branch& branch, Message& invite, const Flow& flow) {
  if (session_->handler_ == nullptr || !calling()) return false;
  if (!shared_flow_ || shared_offer_.empty()) {
    shared_offer_ = session_->handler_->make_offer(shared_flow_.value_or(flow), true);
    applied_answer_.clear();
  }
  std::vector<Part> parts = invitation_.loads[branch.load].parts;
  parts.insert(parts.begin(), make_part(kSdp, shared_offer_));
  set_parts(invite, parts);
  if (invitation_.trusts && invitation_.trusts(flow)) invite.headers.append(invitation_.confidential);

  branch.fragmented = !flow.reliable() && parts.size() > 1 && invite.to_string().size() > kLongestWhole;
  branch.silence.stop();
  if (branch.fragmented) {
    branch.silence.start(kFragmentPatience, [this, &branch] {
      const auto self = shared_from_this();
      step_down(branch, branch.tolerance.lost(invitation_.loads, branch.load));
    });
  }
  return !shared_offer_.empty();
}

bool Dialer::step_down(Branch& branch, std::optional<Load> load) {
  if (!load) return false;
  if (const auto client = branch.client.lock()) client->cancel();
  branch.load = *load;
  send(branch);
  return true;
}

Dialer::Fork* Dialer::fork_of(const Branch& branch, const Message& response, const Flow& flow) {
  const std::string tag = tag_of(response.headers.get("To"));
  if (response.status < 200 &&
      (tag.empty() || response.status == 100 || (forks_.size() >= kMaxForks && !forks_.contains(tag)))) {
    return nullptr;
  }
  if (forks_.size() >= 2 * kMaxForks && !forks_.contains(tag)) return nullptr;
  Fork& fork = forks_[tag];
  if (!fork.dialog) fork.dialog = std::make_shared<Dialog>(*branch.dialog);
  if (!fork.answered) fork.dialog->establish(response, flow);
  return &fork;
}

void Dialer::on_response(Branch& branch, const Message& response, const Flow& flow) {
  branch.silence.stop();
  if (response.status >= 300) {
    if (calling()) on_failure(branch, response);
    return;
  }
  // Only a phone that takes less shows that the load was the trouble.
  if (response.status > 100 && !branch.phone.empty())
    agent_.tolerances().learn(branch.phone, branch.tolerance, agent_.timers().now());
  Fork* fork = fork_of(branch, response, flow);
  if (fork != nullptr && response.succeeded()) {
    on_success(response, branch, *fork);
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

void Dialer::on_success(const Message& response, const Branch& branch, Fork& fork) {
  const std::uint32_t cseq = CSeq::parse(response.headers.get("CSeq")).value_or(CSeq()).number;
  Client::send(agent_, fork.dialog, fork.dialog->request("ACK", cseq));
  if (std::exchange(fork.answered, true)) return;
  if (!calling()) {
    // Another fork was quicker, or the call was cancelled too late.
    Client::send(agent_, fork.dialog, fork.dialog->request("BYE"));
    return;
  }
  std::exchange(session_->cancel_, nullptr)();  // Stops the ringing elsewhere.
  session_->dialog_ = fork.dialog;
  session_->state_ = Session::State::confirmed;
  session_->was_confirmed_ = true;
  session_->note_methods(response.headers);
  const Loads& loads = invitation_.loads;
  if (loads[branch.load].bytes() < loads[Load::everything].bytes()) session_->load_ = branch.load;
  session_->peer_takes_parts_ = branch.load < Load::session;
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

bool Dialer::follow_redirect() {
  while (!untried_.empty()) {
    Dialog dialog = *invitation_.dialog;
    for (const Branch& branch : branches_)
      dialog.local_cseq = std::max(dialog.local_cseq, branch.dialog->local_cseq);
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
    session_->dialog_ = std::make_shared<Dialog>(dialog);
    if (open(dialog)) return true;
    refusal_ = no_phone();
  }
  return false;
}

void Dialer::on_failure(Branch& branch, const Message& response) {
  const auto rings = [&](const Branch& other) { return &other != &branch && !other.failed; };
  const bool alone = std::ranges::none_of(branches_, rings);
  if (alone) {
    forks_.clear();
    session_->dialog_ = std::make_shared<Dialog>(*branch.dialog);
  } else {
    forks_.erase(tag_of(response.headers.get("To")));
  }
  if (response.status == 422 && session_->interval_.raise(response)) {
    send(branch);
    return;
  }
  // A response without a Via is our own: the INVITE could not be sent.
  const bool unsent = !response.headers.has("Via");
  if (step_down(branch, !unsent ? branch.tolerance.refused(response, invitation_.loads, branch.load)
                        : branch.fragmented ? branch.tolerance.lost(invitation_.loads, branch.load)
                                            : std::nullopt))
    return;

  branch.failed = true;
  if (response.status <= 302) note_redirects(response);
  // What one phone says counts for more than that another is gone.
  if (!unsent || !refusal_ || !branch.dialog->registered)
    refusal_ = {Ending::Cause::refused, describe(response), response.status, response.reason};
  if (response.status < 600 && (!alone || follow_redirect())) return;
  session_->end(refusal_.value_or(no_phone()));
}

}  // namespace tercet::sip

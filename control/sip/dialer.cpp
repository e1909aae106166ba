#include "control/sip/dialer.hpp"

#include <algorithm>

namespace tercet::sip {
namespace {

/// Longer datagrams go in fragments, which many NATs and firewalls drop.
constexpr std::size_t kLongestWhole = 1400;
/// By then such an INVITE has been sent three times.
constexpr Duration kFragmentPatience = 2s;
/// A connection may have to be made first.
constexpr Duration kConnectionPatience = 5s;
/// Phones close a connection on a message of 64 KB, and some connections cannot be opened from our side.
constexpr std::size_t kMostOnOnlyWay = 48 * std::size_t{1024};

/// What one phone's user says counts for more than that another phone is gone.
int weight_of(int status) {
  constexpr std::array kGone{404, 408, 410, 480, 481, 482, 503};
  return std::ranges::count(kGone, status) > 0 ? 0 : 1;
}

bool takes_same_offer(const Flow& a, const Flow& b) {
  return a.local == b.local && a.remote == b.remote &&
         (a.transport == Transport::tls) == (b.transport == Transport::tls);
}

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

void Dialer::drop(Branch& branch, const Attempt* kept) {
  // So that the other phones show no missed call.
  const std::string_view reason =
      session_->was_confirmed_ ? "SIP;cause=200;text=\"Call completed elsewhere\"" : "";
  branch.silence.stop();
  for (Attempt& attempt : branch.attempts) {
    if (&attempt == kept || std::exchange(attempt.dropped, true)) continue;
    if (const auto client = attempt.client.lock()) client->cancel(reason);
  }
}

void Dialer::cancel() {
  ring_timer_.stop();
  for (Branch& branch : branches_) drop(branch);
}

bool Dialer::open(const Dialog& dialog) {
  shared_flow_.reset();
  offer_.clear();
  const auto devices = invitation_.locate ? invitation_.locate(agent_.destination(dialog)) : std::nullopt;
  if (!devices) {
    add_branch(dialog);
    return true;
  }
  // Keys must not go in clear to one phone because another has TLS, nor a loopback address to another host.
  const auto exposure = [](const Flow& flow) {
    return std::pair(flow.transport != Transport::tls, !flow.local.is_loopback());
  };
  for (const Device& device : *devices) {
    std::vector<Way> ways = device.spare;
    ways.insert(ways.begin(), device);
    for (const Way& way : ways) {
      if (!shared_flow_ || exposure(way.flow) > exposure(*shared_flow_)) shared_flow_ = way.flow;
    }
    add_branch(dialog, ways);
  }
  return !devices->empty();
}

void Dialer::add_branch(Dialog dialog, const std::vector<Way>& ways) {
  Branch& branch = branches_.emplace_back(agent_.timers());
  if (!ways.empty()) {
    ways.front().lead(dialog);
    branch.spare.assign(ways.begin() + 1, ways.end());
  }
  // Behind a service URN is a centre, where each call may meet another phone.
  if (!dialog.remote_target.starts_with("urn:")) branch.phone = dialog.remote_target;
  // Phones behind different NATs can have one private address.
  if (dialog.registered) branch.phone += " " + dialog.flow.remote.host();
  branch.dialog = std::make_shared<Dialog>(std::move(dialog));
  Tolerance tolerance = agent_.tolerances().of(branch.phone, agent_.timers().now());
  if (!ways.empty() && ways.front().irreplaceable)
    tolerance.too_long = std::min(tolerance.too_long, kMostOnOnlyWay);
  send(branch, tolerance.first(invitation_.loads), tolerance);
}

void Dialer::send(Branch& branch, Load load, Tolerance tolerance, bool in_one_piece) {
  Message request = branch.dialog->request("INVITE");
  agent_.add_capabilities(request);
  if (in_one_piece) {
    request.headers.remove("Accept");
    request.headers.remove("Allow-Events");
  }
  session_->interval_.ask(request, true);
  request.headers.append(invitation_.headers);
  request.headers.append(invitation_.loads[load].headers);

  Attempt& attempt = branch.attempts.emplace_back(Attempt{load, tolerance, in_one_piece});
  Client::Hooks hooks{
      .on_response = [self = shared_from_this(), &branch, &attempt](
                         const Message& response,
                         const Flow& flow) { self->on_response(branch, attempt, response, flow); },
      .prepare = [this, &branch, &attempt](
                     Message& invite, const Flow& flow) { return prepare(branch, attempt, invite, flow); }};
  if (!branch.dialog->registered) {
    if (invitation_.permits) {
      hooks.permits = [this, target = agent_.destination(*branch.dialog)](const Flow& flow) {
        return invitation_.permits(target, flow);
      };
    }
    attempt.client = Client::send(agent_, branch.dialog, std::move(request), std::move(hooks));
    return;
  }
  // If its connection has closed, its Contact must not lead to another host.
  hooks.permits = [host = branch.dialog->flow.remote](const Flow& flow) {
    return flow.remote.same_host(host);
  };
  // A known flow is used at once, and the handler must hear nothing before dial() returns.
  branch.silence.start(0s, [self = shared_from_this(), &branch, &attempt, request, hooks] {
    attempt.client = Client::send(self->agent_, branch.dialog, request, hooks);
  });
}

bool Dialer::prepare(Branch& branch, Attempt& attempt, Message& invite, const Flow& flow) {
  if (session_->handler_ == nullptr || !calling()) return false;
  // Any open INVITE may be the one that is answered, so they all have the same keys.
  const Flow& way = shared_flow_ ? *shared_flow_ : flow;
  if (offer_.empty() || !takes_same_offer(way, offered_on_)) {
    offer_ = session_->handler_->make_offer(way, true);
    offered_on_ = way;
    applied_answer_.clear();
  }
  std::vector<Part> parts = invitation_.loads[attempt.load].parts;
  parts.insert(parts.begin(), make_part(kSdp, attempt.in_one_piece ? without_video(offer_) : offer_));
  set_parts(invite, parts);
  if (invitation_.trusts && invitation_.trusts(flow)) invite.headers.append(invitation_.confidential);

  attempt.is_long = invite.to_string().size() > kLongestWhole;
  if (attempt.is_long && &attempt == &branch.attempts.back()) {
    branch.silence.start(flow.reliable() ? kConnectionPatience : kFragmentPatience,
                         [this, &branch, &attempt] { on_silence(branch, attempt); });
  }
  return !offer_.empty();
}

void Dialer::on_silence(Branch& branch, const Attempt& attempt) {
  const auto self = shared_from_this();
  // A server that is down must not cost its standby the location.
  if (const auto client = attempt.client.lock(); client && client->has_alternative()) return;
  Tolerance tolerance = attempt.tolerance;
  if (const std::optional<Load> less = tolerance.lost(invitation_.loads, attempt.load)) {
    send(branch, *less, tolerance);
  } else if (branch.dialog->registered && !branch.dialog->flow.reliable() && !attempt.in_one_piece) {
    // It costs the call its video, so a phone that is only slow gets longer, and it is not remembered.
    branch.silence.start(kFragmentPatience,
                         [this, &branch, tolerance] { send(branch, Load::bare, tolerance, true); });
  }
}

Dialer::Fork* Dialer::fork_of(const Branch& branch, const Message& response, const Flow& flow) {
  const std::pair key(&branch, tag_of(response.headers.get("To")));
  if (response.status < 200 && (key.second.empty() || response.status == 100 ||
                                (forks_.size() >= kMaxForks && !forks_.contains(key)))) {
    return nullptr;
  }
  if (forks_.size() >= 2 * kMaxForks && !forks_.contains(key)) return nullptr;
  Fork& fork = forks_[key];
  if (!fork.dialog) fork.dialog = std::make_shared<Dialog>(*branch.dialog);
  if (!fork.answered) fork.dialog->establish(response, flow);
  return &fork;
}

void Dialer::on_response(Branch& branch, Attempt& attempt, const Message& response, const Flow& flow) {
  // One that was given up on may still be answered, and then has a call that must be used or ended.
  if (attempt.dropped && !response.succeeded()) return;
  // A response without a Via is our own, and says nothing of a later attempt.
  if (!response.headers.has("Via") && &attempt != &branch.attempts.back() && !branch.attempts.back().dropped)
    return;
  if (!attempt.dropped) drop(branch, response.status < 300 ? &attempt : nullptr);
  if (response.status >= 300) {
    if (calling()) on_failure(branch, attempt, response);
    return;
  }
  // Only a phone that takes less shows that the load was the trouble.
  if (response.status > 100 && !branch.phone.empty()) {
    attempt.tolerance.accepted(invitation_.loads, attempt.load);
    agent_.tolerances().learn(branch.phone, attempt.tolerance, agent_.timers().now());
  }
  Fork* fork = fork_of(branch, response, flow);
  if (fork != nullptr && response.succeeded()) {
    on_success(response, attempt.load, *fork);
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

void Dialer::on_success(const Message& response, Load load, Fork& fork) {
  const std::uint32_t cseq = CSeq::parse(response.headers.get("CSeq")).value_or(CSeq()).number;
  Client::send(agent_, fork.dialog, fork.dialog->request("ACK", cseq));
  if (std::exchange(fork.answered, true)) return;
  if (!calling()) {
    // Another fork was quicker, or the call was cancelled too late.
    Client::send(agent_, fork.dialog, fork.dialog->request("BYE"));
    return;
  }
  session_->dialog_ = fork.dialog;
  session_->state_ = Session::State::confirmed;
  session_->was_confirmed_ = true;
  std::exchange(session_->cancel_, nullptr)();  // Stops the ringing elsewhere.
  session_->note_methods(response.headers);
  const Loads& loads = invitation_.loads;
  if (loads[load].bytes() < loads[Load::everything].bytes()) session_->load_ = load;
  session_->peer_takes_parts_ = load < Load::session;
  session_->use_interval(SessionInterval::granted(response));
  // After an answer in a reliable response, one in the 2xx is only a copy that an UPDATE may have overtaken.
  const std::string in_response = fork.last_rseq && !fork.answer.empty() ? "" : sdp_of(response);
  const std::string& answer = in_response.empty() ? fork.answer : in_response;
  const bool applied = !answer.empty() && answer == applied_answer_ && in_response.empty();
  if (!applied && !session_->handler_->on_answer(answer)) {
    session_->fail("the answer has no medium in common with us");
  } else if (session_->handler_ != nullptr) {
    session_->handler_->on_progress(response);
    session_->send_pending();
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

bool Dialer::try_again(Branch& branch, const Attempt& attempt, const Message& response) {
  Tolerance tolerance = attempt.tolerance;
  const bool own = !response.headers.has("Via");
  const bool flow_failed =
      response.status == 430 || response.status == 408 || (own && response.status == 503);
  if (flow_failed && !branch.spare.empty()) {  // RFC 5626 §7.
    branch.failed = true;
    add_branch(*branch.dialog, branch.spare);
    return true;
  }
  std::optional<Load> load;
  if (response.status == 422 && session_->interval_.raise(response)) {
    load = attempt.load;
  } else if (!own) {
    load = tolerance.refused(response, invitation_.loads, attempt.load);
  } else if (attempt.is_long && response.status == 503) {
    load = tolerance.lost(invitation_.loads, attempt.load);
  }
  if (load) send(branch, *load, tolerance, attempt.in_one_piece);
  return load.has_value();
}

void Dialer::on_failure(Branch& branch, const Attempt& attempt, const Message& response) {
  const auto rings = [&](const Branch& other) { return &other != &branch && !other.failed; };
  const bool alone = std::ranges::none_of(branches_, rings);
  std::erase_if(forks_, [&](const auto& fork) { return fork.first.first == &branch; });
  if (alone) {
    session_->dialog_ = std::make_shared<Dialog>(*branch.dialog);
    offer_.clear();
  }
  if (try_again(branch, attempt, response)) return;

  branch.failed = true;
  if (response.status <= 302) note_redirects(response);
  // A failed flow is no business of our caller's.
  const Ending refusal =
      response.status == 430
          ? Ending{Ending::Cause::refused, describe(response), 480, "Temporarily Unavailable"}
          : Ending{Ending::Cause::refused, describe(response), response.status, response.reason};
  if (!refusal_ || refusal_->status < 400 || !branch.dialog->registered ||
      weight_of(refusal.status) >= weight_of(refusal_->status))
    refusal_ = refusal;
  if (response.status < 600 && (!alone || follow_redirect())) return;
  session_->end(refusal_.value_or(no_phone()));
}

}  // namespace tercet::sip

#include "control/sip/client.hpp"

#include <algorithm>

#include "control/sip/user_agent.hpp"

namespace tercet::sip {
namespace {

/// With another address to try, an emergency call cannot wait 32 s for a dead one.
constexpr Duration kFailoverPatience = 4s;
constexpr std::size_t kLongestDatagram = 1300;  // RFC 3261 §18.1.1.
constexpr int kMaxChallenges = 4;

bool carries_contact(std::string_view method) {
  return method == "INVITE" || method == "UPDATE" || method == "SUBSCRIBE" || method == "NOTIFY" ||
         method == "REFER";
}

}  // namespace

Client::Client(UserAgent& agent, std::shared_ptr<Dialog> dialog, Message request, Hooks hooks)
    : agent_(agent),
      dialog_(std::move(dialog)),
      request_(std::move(request)),
      hooks_(std::move(hooks)),
      patience_(agent.timers()) {}

std::shared_ptr<Client> Client::send(UserAgent& agent, std::shared_ptr<Dialog> dialog, Message request,
                                     Hooks hooks) {
  auto client = std::make_shared<Client>(agent, std::move(dialog), std::move(request), std::move(hooks));
  client->start();
  return client;
}

void Client::start() {
  const Flow& known = dialog_->flow;
  if (dialog_->keep_flow && (known.connection == 0 || agent_.network().is_open(known.connection))) {
    may_upgrade_ = false;
    use({known});
    return;
  }
  std::optional<Uri> hop =
      dialog_->routes.empty() ? Uri::parse(request_.uri) : uri_of(dialog_->routes.front());
  // A dialog that began over TLS stays on it, and so does a sips request.
  const bool secure =
      request_.uri.starts_with("sips:") || (known.remote && known.transport == Transport::tls);
  if (hop && hop->is_sip() && secure) hop->scheme = "sips";
  if (hop && !secure && known.remote && known.reliable() && !hop->parameters.has("transport") &&
      dialog_->routes.empty()) {
    hop->parameters.add("transport", "tcp");
  }
  may_upgrade_ = hop && !hop->parameters.has("transport");
  agent_.resolve(hop.value_or(Uri()),
                 [self = shared_from_this()](std::vector<Flow> flows) { self->use(std::move(flows)); });
}

void Client::use(std::vector<Flow> flows) {
  const bool resolved = !flows.empty();
  if (hooks_.permits) std::erase_if(flows, [&](const Flow& flow) { return !hooks_.permits(flow); });
  flows_ = std::move(flows);
  if (cancelled_) {
    fail(487, "cancelled");
  } else if (flows_.empty()) {
    fail(resolved ? 403 : 503,
         resolved ? "that destination is not allowed" : "the destination has no address that we can reach");
  } else {
    attempt();
  }
}

void Client::fail(int status, std::string_view cause) {
  Message response{.status = status, .reason = std::string(reason_phrase(status))};
  response.headers.add("Warning", "399 tercet " + quote(cause));
  if (hooks_.on_response) hooks_.on_response(response, {});
}

void Client::attempt() {
  const Flow flow = flows_.front();
  branch_ = "z9hG4bK" + agent_.tokens().text();
  Message request = request_;
  const std::string transport = std::array{"UDP", "TCP", "TLS"}[static_cast<std::size_t>(flow.transport)];
  request.headers.add_first("Via", "SIP/2.0/" + transport + " " + agent_.advertised(flow.local).to_string() +
                                       ";branch=" + branch_ + ";rport");
  if (carries_contact(request.method)) request.headers.add("Contact", agent_.contact(*dialog_, flow));
  request.headers.add("User-Agent", agent_.settings().product);
  if (hooks_.prepare && !hooks_.prepare(request, flow)) {
    fail(503, "no media ports are free");
    return;
  }

  if (request.method == "ACK") {
    agent_.network().send(flow, request.to_string());
    return;
  }
  if (!flow.reliable() && may_upgrade_ && !dialog_->lacks_tcp &&
      request.to_string().size() > kLongestDatagram) {
    may_upgrade_ = false;
    // UDP stays next in line.
    flows_.insert(
        flows_.begin(),
        {.transport = Transport::tcp, .local = flow.local, .remote = flow.remote, .tentative = true});
    attempt();
    return;
  }
  agent_.clients().begin(
      branch_, std::move(request), flow,
      [self = shared_from_this(), branch = branch_, flow](const Message& response, bool local) {
        self->on_response(branch, flow, response, local);
      });
  if (flows_.size() < 2) return;
  patience_.start(kFailoverPatience, [this] {
    const auto self = shared_from_this();
    agent_.clients().cancel(branch_);
    flows_.erase(flows_.begin());
    attempt();
  });
}

bool Client::retry_with_credentials(const Message& response) {
  if (++challenges_ > kMaxChallenges ||
      !answer_challenge(response, agent_.settings().credentials, agent_.tokens().text(), request_)) {
    return false;
  }
  request_.headers.set("CSeq", std::to_string(++dialog_->local_cseq) + " " + request_.method);
  attempt();
  return true;
}

void Client::on_response(const std::string& branch, const Flow& flow, const Message& response, bool local) {
  // An address that was given up on may still answer, and then has a call that must be ended or used.
  if (branch != branch_ && !(request_.method == "INVITE" && response.succeeded())) return;
  if (branch == branch_) patience_.stop();
  dialog_->lacks_tcp = dialog_->lacks_tcp || (local && flow.tentative);
  // A server that has answered over TCP would say the same over UDP.
  if (!local && response.status == 503 && flows_.size() > 1 && flows_.front().tentative)
    flows_.erase(flows_.begin() + 1);
  if (!cancelled_ && (local || response.status == 503) && flows_.size() > 1) {
    flows_.erase(flows_.begin());
    attempt();
    return;
  }
  if (!cancelled_ && (response.status == 401 || response.status == 407) && retry_with_credentials(response))
    return;
  if (hooks_.on_response) hooks_.on_response(response, local ? Flow() : flow);
}

void Client::cancel(std::string_view reason) {
  cancelled_ = true;
  patience_.stop();
  agent_.clients().cancel(branch_, reason);
}

std::string describe(const Message& response) {
  const std::string_view warning = response.headers.get("Warning");
  const std::size_t text = warning.find('"');
  return std::to_string(response.status) + " " + response.reason +
         (text == std::string_view::npos ? "" : " (" + unquote(warning.substr(text)) + ")");
}

}  // namespace tercet::sip

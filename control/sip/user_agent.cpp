#include "control/sip/user_agent.hpp"

#include <algorithm>

namespace tercet::sip {
namespace {

template <class Range>
std::string comma_list(const Range& items) {
  std::string text;
  for (const auto& item : items) text.append(text.empty() ? "" : ", ").append(item);
  return text;
}

/// Methods that cannot start a dialog or stand alone, so that a missing To tag is only sloppiness.
bool needs_dialog(std::string_view method) {
  return method == "ACK" || method == "BYE" || method == "UPDATE" || method == "INFO" || method == "PRACK" ||
         method == "NOTIFY";
}

}  // namespace

UserAgent::UserAgent(AgentSettings settings, Network& network, Timers& timers, Tokens& tokens,
                     Application& application)
    : settings_(std::move(settings)),
      network_(network),
      timers_(timers),
      tokens_(tokens),
      application_(application),
      servers_(network, timers),
      clients_(network, timers) {
  capabilities_.add("Allow", comma_list(settings_.methods));
  capabilities_.add("Supported", comma_list(settings_.extensions));
  capabilities_.add("Accept", settings_.accept);
  if (!settings_.events.empty()) capabilities_.add("Allow-Events", settings_.events);
}

void UserAgent::receive(Parsed parsed, const Flow& flow) {
  if (!parsed.message.is_request()) {
    if (!parsed.fatal) clients_.receive(parsed.message);
    return;
  }
  std::optional<Incoming> request =
      Incoming::read(std::move(parsed.message), flow,
                     [this](const Incoming& each) { return application_.is_emergency(each); });
  if (!request) return;
  const bool is_ack = request->method() == "ACK";
  if (request->emergency) {
    request->message.body += parsed.excess;
  } else if (request->fault.empty()) {
    request->fault = parsed.flaw;
  }
  if (parsed.fatal || !request->fault.empty()) {
    if (!is_ack) refuse(*request, parsed.fatal.value_or(Refusal{400, request->fault}));
    return;
  }
  const bool full = servers_.size() >= ServerTransactions::kMaxTransactions;
  // A dispatcher that got 503 for its probe would send no emergency calls either.
  if (full && request->to_tag.empty() && !is_ack && !request->emergency && request->method() != "OPTIONS") {
    refuse(*request, busy("too many transactions"));
    return;
  }
  if (servers_.size() >= 2 * ServerTransactions::kMaxTransactions && !is_ack) return;
  if (!servers_.begin(*request)) return;
  if (request->method() == "CANCEL") {
    cancel(*request);
  } else if (const std::optional<Refusal> refusal = is_ack ? std::nullopt : check(*request)) {
    refuse(*request, *refusal);
  } else {
    dispatch(*request);
  }
}

std::optional<Refusal> UserAgent::check(const Incoming& request) const {
  if (std::ranges::find(settings_.methods, request.method()) == settings_.methods.end()) {
    Refusal refusal{405, "that method is not supported"};
    refusal.headers.copy(capabilities_, "Allow");
    return refusal;
  }
  // A REFER may have a Replaces that was meant for its Refer-To.
  const std::size_t dialog_names =
      request.headers().list("Replaces").size() + request.headers().list("Join").size();
  const bool misplaced =
      request.method() == "REFER" ? request.headers().has("Join") : request.method() != "INVITE";
  if (dialog_names > 1 || (dialog_names == 1 && misplaced))
    return Refusal{400, "only an INVITE may have Replaces or Join, and only one"};

  std::vector<std::string_view> unknown = request.headers().list("Require");
  std::erase_if(unknown, [&](std::string_view tag) {
    if (same(tag, "recipient-list-invite") && !request.to_tag.empty()) return false;  // RFC 5366 §5.1.
    return std::ranges::any_of(settings_.extensions,
                               [&](const std::string& known) { return same(known, tag); });
  });
  if (unknown.empty()) return std::nullopt;
  Refusal refusal{420, "a required extension is not supported"};
  refusal.headers.add("Unsupported", comma_list(unknown));
  return refusal;
}

std::span<const std::shared_ptr<Usage>> UserAgent::usages_of(const std::string& call_id) const {
  const auto found = usages_.find(call_id);
  return found != usages_.end() ? found->second : std::span<const std::shared_ptr<Usage>>();
}

void UserAgent::for_each_dialog(const std::function<void(Dialog&)>& visit) {
  for (const auto& [call_id, usages] : usages_) {
    for (const auto& usage : usages) visit(*usage->dialog());
  }
}

std::vector<std::shared_ptr<Usage>> UserAgent::usages_for(const Incoming& request) const {
  std::vector<std::shared_ptr<Usage>> matching;
  const auto usages = usages_of(std::string(request.call_id()));
  // Newest first, for peers that use one Call-ID and tag for every call.
  std::copy_if(usages.rbegin(), usages.rend(), std::back_inserter(matching),
               [&](const auto& usage) { return usage->dialog()->matches(request); });
  return matching;
}

void UserAgent::cancel(const Incoming& request) {
  const std::optional<std::string> tag = servers_.invite_for(request);
  if (!tag) {
    refuse(request, {481, "there is no INVITE to cancel"});
    return;
  }
  respond(request, request.response(200, tag->empty() ? tokens_.text() : *tag));
  for (const auto& usage : usages_for(request)) usage->handle(request);
}

void UserAgent::dispatch(const Incoming& request) {
  const std::vector<std::shared_ptr<Usage>> usages = usages_for(request);
  if (request.to_tag.empty() && !needs_dialog(request.method())) {
    // A usage takes an INVITE without a To tag only to say that it is a copy of its own (RFC 3261 §8.2.2.2).
    const bool merged = request.method() == "INVITE" && std::ranges::any_of(usages, [&](const auto& usage) {
                          return usage->handle(request);
                        });
    if (!merged) application_.on_request(request, nullptr);
    return;
  }
  if (request.method() == "ACK") {
    for (const auto& usage : usages) {
      if (usage->handle(request)) break;
    }
    return;
  }
  if (usages.empty()) {
    refuse(request, {481, "no such dialog"});
    return;
  }
  const std::shared_ptr<Dialog> dialog = usages.front()->dialog();
  if (dialog->flow.transport == Transport::tls && request.flow.transport != Transport::tls) {
    refuse(request, {403, "this dialog runs over TLS"});
    return;
  }
  // An equal number is let through: some clients use it again for another method.
  if (request.cseq.number < dialog->remote_cseq) {
    refuse(request, {500, "CSeq is lower than that of an earlier request"});
    return;
  }
  dialog->remote_cseq = request.cseq.number;
  if (std::ranges::any_of(usages, [&](const auto& usage) { return usage->handle(request); })) return;
  application_.on_request(request, dialog);
}

void UserAgent::unreachable(Transport transport, const Address& remote, std::string_view cause) {
  clients_.unreachable(transport, remote, cause);
}

std::string UserAgent::respond(const Incoming& request, Message response) {
  response.headers.add("Server", settings_.product);
  return servers_.respond(request, response);
}

void UserAgent::respond(const Incoming& request, int status) {
  respond(request, request.response(status, tokens_.text()));
}

void UserAgent::refuse(const Incoming& request, const Refusal& refusal, std::string_view tag) {
  Message response = request.response(refusal.status, tag.empty() ? tokens_.text() : std::string(tag));
  // RFC 3261 §21.4.1 wants the cause in a 400's reason phrase. Causes are our own words, never the caller's.
  if (!refusal.reason.empty()) response.reason = refusal.reason;
  if (refusal.status == 400) response.reason += ": " + refusal.cause;
  if (!refusal.cause.empty())
    response.headers.add("Warning", std::to_string(refusal.warning) + " tercet " + quote(refusal.cause));
  if (refusal.status == 415 && !refusal.headers.has("Accept")) response.headers.copy(capabilities_, "Accept");
  response.headers.append(refusal.headers);
  respond(request, std::move(response));
}

void UserAgent::add_capabilities(Message& message) const { message.headers.append(capabilities_); }

void UserAgent::add(std::shared_ptr<Usage> usage) {
  auto& same_call = usages_[usage->dialog()->call_id];
  same_call.push_back(std::move(usage));
}

void UserAgent::remove(const Usage& usage) {
  const auto found = usages_.find(usage.dialog()->call_id);
  if (found == usages_.end()) return;
  std::erase_if(found->second, [&](const auto& entry) { return entry.get() == &usage; });
  if (found->second.empty()) usages_.erase(found);
}

std::shared_ptr<Dialog> UserAgent::new_dialog(std::string from, const Uri& target) {
  auto dialog = std::make_shared<Dialog>(Dialog{.call_id = tokens_.text(24),
                                                .local = std::move(from),
                                                .local_tag = tokens_.text(),
                                                .remote = "<" + target.address() + ">",
                                                .remote_target = target.to_string()});
  if (settings_.outbound_proxy) {
    Uri proxy = *settings_.outbound_proxy;
    if (!proxy.parameters.has("lr")) proxy.parameters.add("lr", "");
    dialog->routes.push_back("<" + proxy.to_string() + ">");
  }
  return dialog;
}

Uri UserAgent::destination(const Dialog& dialog) const {
  const std::size_t own = settings_.outbound_proxy ? 1 : 0;
  return (dialog.routes.size() > own ? uri_of(dialog.routes[own]) : Uri::parse(dialog.remote_target))
      .value_or(Uri());
}

void UserAgent::resolve(const Uri& uri, std::function<void(std::vector<Flow>)> done) {
  ++resolving_;
  network_.resolve(uri, [this, then = std::move(done)](std::vector<Flow> flows) {
    --resolving_;
    then(std::move(flows));
  });
}

Address UserAgent::advertised(const Address& local) const {
  const auto found = std::ranges::find(settings_.advertised, local.is_v6(), &Address::is_v6);
  return found != settings_.advertised.end() ? found->with_port(local.port()) : local;
}

std::string UserAgent::uri(std::string_view user, const Flow& flow) const {
  const Address address = advertised(flow.local);
  Uri own{.scheme = "sip", .user = std::string(user), .host = address.host(), .port = address.port()};
  if (flow.reliable()) own.parameters.add("transport", std::string(name_of(flow.transport)));
  return own.to_string();
}

std::string UserAgent::contact(const Dialog& dialog, const Flow& flow) const {
  std::string own = uri(dialog.contact_user, flow);
  // A sips dialog needs a sips Contact (RFC 3261 §12.1.1).
  const bool sips =
      dialog.remote_target.starts_with("sips:") || dialog.local.find("<sips:") != std::string::npos;
  if (sips && flow.transport == Transport::tls) own = "sips" + own.substr(3, own.rfind(';') - 3);
  return "<" + own + ">" + dialog.contact_parameters;
}

}  // namespace tercet::sip

#include "control/sip/dialog.hpp"

#include <algorithm>

namespace tercet::sip {
namespace {

std::string without_tag(std::string_view value) {
  const std::optional<NameAddress> parsed = NameAddress::parse(value);
  return parsed ? parsed->to_string() : std::string(value);
}

}  // namespace

Dialog Dialog::answering(const Incoming& request, std::string local_tag) {
  const std::vector<std::string_view> routes = request.headers().list("Record-Route");
  Dialog dialog{.call_id = std::string(request.call_id()),
                .local = without_tag(request.headers().get("To")),
                .local_tag = std::move(local_tag),
                .remote = request.from.to_string(),
                .remote_tag = std::string(request.from.tag()),
                // For want of a usable Contact.
                .remote_target = "sip:" + request.reply_flow().remote.to_string() +
                                 ";transport=" + std::string(name_of(request.flow.transport)),
                .routes = {routes.begin(), routes.end()},
                .remote_cseq = request.cseq.number};
  dialog.retarget(request);
  return dialog;
}

void Dialog::establish(const Message& response, const Flow& way) {
  remote_tag = tag_of(response.headers.get("To"));
  const std::vector<std::string_view> recorded = response.headers.list("Record-Route");
  routes.assign(recorded.rbegin(), recorded.rend());
  retarget(response);
  flow = way;
  const std::optional<Uri> hop = routes.empty() ? Uri::parse(remote_target) : uri_of(routes.front());
  const std::optional<Address> address = hop ? Address::from_host(hop->host) : std::nullopt;
  // Stay on a connection that leads to the next hop: its certificate was checked against the name we dialled.
  keep_flow = registered || (way.reliable() && address && address->same_host(way.remote) &&
                             (hop->port == 0 || hop->port == way.remote.port()));
}

void Dialog::retarget(const Message& message) {
  const std::vector<std::string_view> contacts = message.headers.list("Contact");
  const std::optional<NameAddress> contact =
      contacts.empty() ? std::nullopt : NameAddress::parse(contacts[0]);
  const std::optional<Uri> uri = contact ? Uri::parse(contact->uri) : std::nullopt;
  if (contact) remote_is_focus = contact->parameters.has("isfocus");
  if (uri && uri->is_sip()) remote_target = uri->headers.all().empty() ? contact->uri : uri->to_string();
}

void Dialog::retarget(const Incoming& request) {
  retarget(request.message);
  // A phone may send from another port than the one that it listens on.
  if (registered && !request.flow.reliable() && !request.behind_nat()) return;
  flow = request.flow;
  const bool neighbour = request.headers().list("Via").size() == 1;
  keep_flow = registered || (neighbour && (flow.reliable() || (routes.empty() && request.behind_nat())));
}

Message Dialog::request(std::string_view method, std::optional<std::uint32_t> cseq) {
  Message message{.method = std::string(method), .uri = remote_target};
  std::vector<std::string> route = routes;
  if (const std::optional<Uri> first = route.empty() ? std::nullopt : uri_of(route.front());
      first && !first->parameters.has("lr")) {
    message.uri = first->to_string();  // A strict router (RFC 3261 §12.2.1.1).
    route.erase(route.begin());
    route.push_back("<" + remote_target + ">");
  }
  message.headers.add("Max-Forwards", "70");
  for (const std::string& hop : route) message.headers.add("Route", hop);
  message.headers.add("From", local + ";tag=" + local_tag);
  message.headers.add("To", remote_tag.empty() ? remote : remote + ";tag=" + remote_tag);
  message.headers.add("Call-ID", call_id);
  message.headers.add("CSeq", std::to_string(cseq ? *cseq : ++local_cseq) + " " + message.method);
  return message;
}

bool Dialog::matches(const Incoming& request) const {
  const bool to_us =
      request.to_tag.empty() ? request.flow.remote.same_host(flow.remote) : request.to_tag == local_tag;
  return to_us && request.call_id() == call_id && (remote_tag.empty() || request.from.tag() == remote_tag);
}

}  // namespace tercet::sip

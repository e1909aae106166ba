#include "control/sip/incoming.hpp"

namespace tercet::sip {
namespace {

/// Records where the request came from in its top Via.
void stamp_via(Incoming& request) {
  const bool wants_port = request.via.parameters.has("rport");
  const auto claimed = Address::from_host(request.via.host);
  if (!wants_port && claimed && claimed->same_host(request.flow.remote)) return;
  for (Header& header : request.message.headers.all()) {
    if (!same(header.name, "Via") || header.value.empty()) continue;
    const std::vector<std::string_view> vias = split(header.value, ',');
    std::string stamped;
    for (const std::string_view piece : vias.empty() ? vias : split(vias[0], ';')) {
      const std::string_view name = trim(piece.substr(0, piece.find('=')));
      if (!same(name, "rport") && !same(name, "received")) stamped.append(piece).append(";");
    }
    stamped += "received=" + request.flow.remote.host();
    if (wants_port) stamped += ";rport=" + std::to_string(request.flow.remote.port());
    for (std::size_t i = 1; i < vias.size(); ++i) stamped.append(", ").append(vias[i]);
    header.value = stamped;
    return;
  }
}

/// Fills in what an emergency call lacks.
void mend(Incoming& request) {
  Headers& headers = request.message.headers;
  std::string_view cseq = headers.get("CSeq");
  headers.set("CSeq",
              std::to_string(to_number<std::uint32_t>(take_word(cseq)).value_or(1)) + " " + request.method());
  if (headers.get("To").empty()) headers.set("To", "<" + request.uri->address() + ">");
  const std::string_view from = headers.get("From");
  if (!NameAddress::parse(from))
    headers.set("From", "<sip:unknown@unknown.invalid>" +
                            std::string(from.substr(std::min(from.find(';'), from.size()))));
}

std::string read_fields(Incoming& request, const std::function<bool(const Incoming&)>& is_emergency) {
  std::string_view uri = request.message.uri;
  if (uri.starts_with('<') && uri.ends_with('>')) uri = uri.substr(1, uri.size() - 2);
  request.uri = Uri::parse(uri);
  request.emergency = request.to_service() || (request.uri && is_emergency && is_emergency(request));
  if (request.emergency) mend(request);

  const Headers& headers = request.headers();
  for (const std::string_view name : {"From", "To", "Call-ID", "CSeq"}) {
    if (headers.get(name).empty()) return "no " + std::string(name) + " header";
  }
  const std::optional<CSeq> cseq = CSeq::parse(headers.get("CSeq"));
  const std::optional<NameAddress> from = NameAddress::parse(headers.get("From"));
  if (!cseq) return "CSeq is not a number and a method";
  if (!same(cseq->method, request.method())) return "CSeq names another method than the request";
  if (!from) return "From has no URI";
  request.cseq = *cseq;
  request.from = *from;
  request.to_tag = tag_of(headers.get("To"));
  return request.uri ? "" : "the Request-URI is malformed";
}

}  // namespace

std::optional<Incoming> Incoming::read(Message message, const Flow& flow,
                                       const std::function<bool(const Incoming&)>& is_emergency) {
  const std::vector<std::string_view> vias = message.headers.list("Via");
  if (vias.empty()) return std::nullopt;
  // With an unreadable Via the answer goes back the way the request came.
  Via via = Via::parse(vias[0]).value_or(Via{.host = flow.remote.host(), .port = flow.remote.port()});
  Incoming request{.message = std::move(message), .flow = flow, .via = std::move(via)};
  stamp_via(request);
  request.fault = read_fields(request, is_emergency);
  // More than the branch, which some clients leave out or use again.
  request.transaction.append(request.via.parameters.get("branch")).append("\n").append(request.via.host);
  request.transaction.append("\n")
      .append(std::to_string(request.via.port))
      .append("\n")
      .append(request.call_id());
  request.transaction.append("\n")
      .append(request.from.tag())
      .append("\n")
      .append(std::to_string(request.cseq.number));
  return request;
}

bool Incoming::has_modern_branch() const { return via.parameters.get("branch").starts_with("z9hG4bK"); }

bool Incoming::behind_nat() const {
  const auto claimed = Address::from_host(via.host, via.port != 0 ? via.port : default_port(flow.transport));
  return claimed &&
         (via.parameters.has("rport") ? *claimed != flow.remote : !claimed->same_host(flow.remote));
}

bool Incoming::to_service() const { return uri && uri->is_service(); }

Message Incoming::response(int status, std::string_view tag) const {
  Message answer{.status = status, .reason = std::string(reason_phrase(status))};
  answer.headers.copy(headers(), "Via");
  if (status > 100 && status < 300) answer.headers.copy(headers(), "Record-Route");
  answer.headers.copy(headers(), "From");
  const std::string to(headers().get("To"));
  if (!to.empty())
    answer.headers.add("To", to_tag.empty() && !tag.empty() ? to + ";tag=" + std::string(tag) : to);
  answer.headers.copy(headers(), "Call-ID");
  answer.headers.copy(headers(), "CSeq");
  return answer;
}

Flow Incoming::reply_flow() const {
  Flow reply = flow;
  // A phone that registers from behind NAT can be reached only where it came from, with or without rport.
  const bool symmetric = via.parameters.has("rport") || (method() == "REGISTER" && behind_nat());
  if (flow.reliable() || !symmetric) {
    reply.remote = flow.remote.with_port(via.port != 0 ? via.port : default_port(flow.transport));
  }
  reply.host = via.host;
  return reply;
}

}  // namespace tercet::sip

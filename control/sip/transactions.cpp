#include "control/sip/transactions.hpp"

#include <algorithm>

namespace tercet::sip {

bool ServerTransactions::begin(const Incoming& request) {
  if (request.method() == "ACK") {
    const auto invite = table_.find(request.transaction + "INVITE");
    if (invite == table_.end() || invite->second.status < 300) return true;
    invite->second.repeat.stop();
    return false;
  }
  // Without a unique branch, the BYE of the peer's next call could pass for a repeat. A true repeat gets a
  // 481.
  if (request.method() == "BYE" && !request.has_modern_branch()) return true;
  const std::string key = request.transaction + request.method();
  // Some clients send different requests under one identity. A true repeat is the same throughout.
  const std::hash<std::string_view> hash;
  const std::size_t digest =
      hash(request.message.body) * 31 + hash(request.message.uri) + request.headers().all().size();
  if (const auto known = table_.find(key); known != table_.end()) {
    Transaction& transaction = known->second;
    if (transaction.digest == digest) {
      if (transaction.response.empty()) return false;
      const Flow reply = request.reply_flow();
      network_.send(reply, transaction.response);
      // Our answer did not get there, so perhaps a NAT has changed the port and the client has no rport.
      if (!reply.reliable() && reply.remote != request.flow.remote)
        network_.send(request.flow, transaction.response);
      return false;
    }
    table_.erase(known);
  }
  Transaction& transaction = table_.try_emplace(key, timers_).first->second;
  transaction.digest = digest;
  return true;
}

std::string ServerTransactions::respond(const Incoming& request, const Message& response) {
  std::string bytes = response.to_string();
  const Flow flow = request.reply_flow();
  network_.send(flow, bytes);
  const auto known = table_.find(request.transaction + request.method());
  if (known == table_.end()) return bytes;
  Transaction& transaction = known->second;
  transaction.status = response.status;
  transaction.response = bytes;
  if (response.status < 200) return bytes;
  const bool invite = request.method() == "INVITE";
  if (invite && response.status >= 300 && !flow.reliable()) {
    transaction.flow = flow;
    repeat_refusal(transaction, kT1);
  }
  const std::string* key = &known->first;
  transaction.expiry.start(invite || !flow.reliable() ? kTransactionTimeout : 0s,
                           [this, key] { table_.erase(table_.find(*key)); });
  return bytes;
}

void ServerTransactions::repeat_refusal(Transaction& transaction, Duration interval) {
  transaction.repeat.start(interval, [this, &transaction, interval] {
    network_.send(transaction.flow, transaction.response);
    repeat_refusal(transaction, std::min(2 * interval, kT2));
  });
}

std::optional<std::string> ServerTransactions::invite_for(const Incoming& cancel) const {
  const auto invite = table_.find(cancel.transaction + "INVITE");
  if (invite == table_.end()) return std::nullopt;
  const std::optional<Parsed> response = parse_datagram(invite->second.response);
  return response ? tag_of(response->message.headers.get("To")) : "";
}

Message ClientTransactions::Transaction::companion(std::string_view method, std::string_view to) const {
  Message message{.method = std::string(method), .uri = request.uri};
  for (const std::string_view name : {"Via", "Max-Forwards", "Route", "From", "Call-ID"})
    message.headers.copy(request.headers, name);
  std::string_view cseq = request.headers.get("CSeq");
  message.headers.add("To", to);
  message.headers.add("CSeq", std::string(take_word(cseq)) + " " + message.method);
  return message;
}

void ClientTransactions::begin(const std::string& branch, Message request, const Flow& flow,
                               Handler handler) {
  Transaction& transaction = table_.try_emplace(branch + request.method, timers_).first->second;
  transaction.branch = branch;
  transaction.request = std::move(request);
  transaction.flow = flow;
  transaction.handler = std::move(handler);
  const std::string bytes = transaction.request.to_string();
  // Left to the network, it would fail every other request to that address too.
  if (!flow.reliable() && bytes.size() > kLongestUdpPayload) {
    transaction.expiry.start(0s, [this, key = transaction.key()] { fail(key, 503, "too long for UDP"); });
    return;
  }
  network_.send(flow, bytes);
  if (!flow.reliable()) repeat_request(transaction, kT1);
  time_out_in(transaction, kTransactionTimeout);
}

void ClientTransactions::repeat_request(Transaction& transaction, Duration interval) {
  transaction.repeat.start(interval, [this, &transaction, interval] {
    network_.send(transaction.flow, transaction.request.to_string());
    const Duration capped = transaction.status != 0 ? kT2 : std::min(2 * interval, kT2);
    repeat_request(transaction, transaction.is_invite() ? 2 * interval : capped);
  });
}

void ClientTransactions::time_out_in(Transaction& transaction, Duration delay) {
  transaction.expiry.start(delay, [this, key = transaction.key()] { fail(key, 408, "no response"); });
}

void ClientTransactions::fail(const std::string& key, int status, std::string_view cause) {
  const auto node = table_.extract(key);
  if (!node) return;
  Message response{.status = status, .reason = std::string(reason_phrase(status))};
  response.headers.add(
      "Warning", "399 tercet " + quote(node.mapped().flow.remote.to_string() + ": " + std::string(cause)));
  node.mapped().handler(response, true);
}

void ClientTransactions::cancel(const std::string& branch, std::string_view reason) {
  const auto found = table_.find(branch + "INVITE");
  if (found == table_.end() || found->second.status >= 200 || std::exchange(found->second.cancelled, true))
    return;
  found->second.cancel_reason = reason;
  if (found->second.status != 0) send_cancel(found->second);
}

void ClientTransactions::send_cancel(Transaction& transaction) {
  Message request = transaction.companion("CANCEL", transaction.request.headers.get("To"));
  if (!transaction.cancel_reason.empty()) request.headers.add("Reason", transaction.cancel_reason);
  begin(transaction.branch, std::move(request), transaction.flow,
        [](const Message& /*response*/, bool /*local*/) {});
  time_out_in(transaction, kTransactionTimeout);
}

void ClientTransactions::receive(const Message& response) {
  const std::vector<std::string_view> vias = response.headers.list("Via");
  const std::optional<CSeq> cseq = CSeq::parse(response.headers.get("CSeq"));
  if (vias.empty() || !cseq) return;
  const auto found = table_.find(std::string(Qualified(vias[0]).parameters.get("branch")) + cseq->method);
  if (found == table_.end()) return;
  Transaction& transaction = found->second;
  const int before = transaction.status;
  const bool invite = transaction.is_invite();
  if (invite && response.status >= 300) {
    network_.send(transaction.flow, transaction.companion("ACK", response.headers.get("To")).to_string());
  }
  // After a final response only a 2xx to INVITE matters: it is a repeat that needs its ACK, or another fork.
  if (before >= 200 && !(invite && response.succeeded())) return;

  if (before < 200) transaction.status = response.status;
  if (invite || response.status >= 200) transaction.repeat.stop();
  if (before < 200 && response.status >= 200) {
    transaction.expiry.start(invite ? kTransactionTimeout : 0s,
                             [this, key = found->first] { table_.erase(key); });
  } else if (before == 0 && invite) {
    transaction.expiry.stop();
    if (transaction.cancelled) send_cancel(transaction);
  }
  const Handler handler = transaction.handler;
  handler(response, false);
}

void ClientTransactions::unreachable(Transport transport, const Address& remote, std::string_view cause) {
  std::vector<std::string> failed;
  for (const auto& [key, transaction] : table_) {
    const Flow& flow = transaction.flow;
    if (transaction.status == 0 && flow.transport == transport && flow.remote == remote)
      failed.push_back(key);
  }
  for (const std::string& key : failed) fail(key, 503, cause);
}

bool ClientTransactions::waiting() const {
  return std::ranges::any_of(table_, [](const auto& entry) { return entry.second.status < 200; });
}

}  // namespace tercet::sip

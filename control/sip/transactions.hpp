// Server and client transactions (RFC 3261 §17, as corrected by RFC 6026).
#pragma once

#include <memory>
#include <unordered_map>

#include "control/sip/incoming.hpp"
#include "control/sip/timers.hpp"

namespace tercet::sip {

class ServerTransactions {
 public:
  /// A transaction is kept for 32 s, so this allows 4,000 calls a second.
  static constexpr std::size_t kMaxTransactions = 1 << 18;

  ServerTransactions(Network& network, Timers& timers) : network_(network), timers_(timers) {}

  /// True if the request is new and must be answered; repeats, and the ACK of a refusal, are dealt with here.
  bool begin(const Incoming& request);
  /// Also works without begin(), and then keeps no state. Returns the bytes sent.
  std::string respond(const Incoming& request, const Message& response);

  /// Whether a CANCEL has an INVITE to apply to, and if so the To tag of its responses.
  [[nodiscard]] std::optional<std::string> invite_for(const Incoming& cancel) const;
  /// Ends a transaction early.
  void forget(const std::string& transaction, const std::string& method) {
    table_.erase(transaction + method);
  }

  [[nodiscard]] std::size_t size() const { return table_.size(); }

 private:
  struct Transaction {
    explicit Transaction(Timers& timers) : repeat(timers), expiry(timers) {}

    std::size_t digest = 0;
    Flow flow;
    std::string response;
    int status = 0;
    Timer repeat;
    Timer expiry;
  };

  void repeat_refusal(Transaction& transaction, Duration interval);

  Network& network_;
  Timers& timers_;
  std::unordered_map<std::string, Transaction> table_;
};

class ClientTransactions {
 public:
  /// Gets every response that matters. A time-out is a 408 and a transport failure a 503, both `local`.
  using Handler = std::function<void(const Message& response, bool local)>;

  static constexpr std::size_t kLongestUdpPayload = 65507;

  ClientTransactions(Network& network, Timers& timers) : network_(network), timers_(timers) {}

  /// The request has its Via, with this branch.
  void begin(const std::string& branch, Message request, const Flow& flow, Handler handler);
  /// Sends CANCEL for an INVITE, as soon as that is allowed.
  void cancel(const std::string& branch, std::string_view reason = {});

  void receive(const Message& response);
  void unreachable(Transport transport, const Address& remote, std::string_view cause);

  /// Whether any request has had no final response yet.
  [[nodiscard]] bool waiting() const;
  [[nodiscard]] std::size_t size() const { return table_.size(); }

 private:
  struct Transaction {
    explicit Transaction(Timers& timers) : repeat(timers), expiry(timers) {}

    std::string branch;
    Message request;
    Flow flow;
    Handler handler;
    int status = 0;  ///< Of the last response.
    bool cancelled = false;
    std::string cancel_reason;
    Timer repeat;
    Timer expiry;

    [[nodiscard]] std::string key() const { return branch + request.method; }
    [[nodiscard]] bool is_invite() const { return request.method == "INVITE"; }
    /// The CANCEL or ACK that belongs to this INVITE.
    [[nodiscard]] Message companion(std::string_view method, std::string_view to) const;
  };

  void repeat_request(Transaction& transaction, Duration interval);
  void time_out_in(Transaction& transaction, Duration delay);
  void send_cancel(Transaction& transaction);
  void fail(const std::string& key, int status, std::string_view cause);

  Network& network_;
  Timers& timers_;
  std::unordered_map<std::string, Transaction> table_;
};

}  // namespace tercet::sip

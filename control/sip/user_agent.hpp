// The core of a SIP user agent (RFC 3261 §8): checks each request and hands it to its dialog or to the
// application.
#pragma once

#include "control/sip/dialog.hpp"
#include "control/sip/digest.hpp"
#include "control/sip/step_down.hpp"
#include "control/sip/tokens.hpp"
#include "control/sip/transactions.hpp"

namespace tercet::sip {

class Application {
 public:
  virtual ~Application() = default;
  /// A request that no usage took: it is in no dialog, or starts something new in `dialog`. It must be
  /// answered.
  virtual void on_request(const Incoming& request, const std::shared_ptr<Dialog>& dialog) = 0;
  /// See Incoming::emergency. Only the request's URI, headers and flow have been read.
  [[nodiscard]] virtual bool is_emergency(const Incoming& /*request*/) const { return false; }
};

struct AgentSettings {
  std::string product = "Tercet";
  std::vector<std::string> methods{"INVITE", "ACK", "CANCEL", "BYE", "OPTIONS", "UPDATE"};
  std::vector<std::string> extensions{"timer", "100rel"};
  std::string accept = "application/sdp, multipart/mixed";
  std::string events;
  /// What peers are told in place of our own address of the same family, behind NAT.
  std::vector<Address> advertised;
  std::optional<Uri> outbound_proxy;
  std::vector<Credential> credentials;
};

class UserAgent final : public Receiver {
 public:
  UserAgent(AgentSettings settings, Network& network, Timers& timers, Tokens& tokens,
            Application& application);

  void receive(Parsed parsed, const Flow& flow) override;
  void unreachable(Transport transport, const Address& remote, std::string_view cause) override;

  /// Returns the bytes sent.
  std::string respond(const Incoming& request, Message response);
  void respond(const Incoming& request, int status);
  void refuse(const Incoming& request, const Refusal& refusal, std::string_view tag = {});
  /// Allow, Supported, Accept and Allow-Events.
  void add_capabilities(Message& message) const;

  /// The agent keeps a usage alive, and sends it its dialog's requests, from add() to remove().
  void add(std::shared_ptr<Usage> usage);
  void remove(const Usage& usage);
  [[nodiscard]] std::span<const std::shared_ptr<Usage>> usages_of(const std::string& call_id) const;
  void for_each_dialog(const std::function<void(Dialog&)>& visit);

  /// A dialog for a first request to `target`. `from` is a name and address.
  std::shared_ptr<Dialog> new_dialog(std::string from, const Uri& target);
  /// Where a first request is headed beyond our own proxy: its first other route, or its target.
  [[nodiscard]] Uri destination(const Dialog& dialog) const;
  void resolve(const Uri& uri, std::function<void(std::vector<Flow>)> done);

  [[nodiscard]] Address advertised(const Address& local) const;
  /// Our URI for a user part, as seen from that flow.
  [[nodiscard]] std::string uri(std::string_view user, const Flow& flow) const;
  [[nodiscard]] std::string contact(const Dialog& dialog, const Flow& flow) const;

  /// Whether a request of ours is on its way or unanswered.
  [[nodiscard]] bool waiting() const { return resolving_ > 0 || clients_.waiting(); }
  [[nodiscard]] std::size_t usage_count() const { return usages_.size(); }

  [[nodiscard]] const AgentSettings& settings() const { return settings_; }
  Network& network() { return network_; }
  Timers& timers() { return timers_; }
  Tokens& tokens() { return tokens_; }
  ServerTransactions& servers() { return servers_; }
  ClientTransactions& clients() { return clients_; }
  Tolerances& tolerances() { return tolerances_; }

 private:
  [[nodiscard]] std::optional<Refusal> check(const Incoming& request) const;
  [[nodiscard]] std::vector<std::shared_ptr<Usage>> usages_for(const Incoming& request) const;
  void cancel(const Incoming& request);
  void dispatch(const Incoming& request);

  AgentSettings settings_;
  Network& network_;
  Timers& timers_;
  Tokens& tokens_;
  Application& application_;
  Headers capabilities_;
  ServerTransactions servers_;
  ClientTransactions clients_;
  Tolerances tolerances_;
  std::unordered_map<std::string, std::vector<std::shared_ptr<Usage>>> usages_;  ///< By Call-ID.
  int resolving_ = 0;
};

}  // namespace tercet::sip

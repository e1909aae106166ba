// Keeps where each account's phones are (RFC 3261 §10.3), with Path (RFC 3327) and outbound (RFC 5626).
#pragma once

#include "control/sip/user_agent.hpp"

namespace tercet::sip {

struct RegistrarSettings {
  std::size_t max_devices = 10;  ///< Of one account.
  Duration longest = 1h;
};

struct Binding {
  std::string contact;     ///< A URI.
  std::string parameters;  ///< Of the Contact, but for `expires`.
  std::string instance;
  std::string reg_id;  ///< Empty without outbound.
  std::vector<std::string> path;
  Flow flow;
  bool behind_nat = false;
  std::string call_id;
  std::uint32_t cseq = 0;
  Time expires;
};

/// One way to a phone.
struct Way {
  /// Makes the dialog's first request go there.
  void lead(Dialog& dialog) const;

  std::string target;
  std::vector<std::string> routes;
  Flow flow;
  bool irreplaceable = false;  ///< A connection that only the phone can open.
};

/// A phone, and the newest way to it.
struct Device : Way {
  std::vector<Way> spare;
};

class Registrar {
 public:
  static constexpr std::size_t kMaxFieldBytes = 1024;  ///< Of a Contact, a Path or a Call-ID.
  static constexpr std::size_t kMaxPath = 8;
  /// For a connection that only the phone can open again, so that it does so soon after a restart of ours.
  static constexpr Duration kLongestForConnection = 2min;

  /// `on_change` is told when an account's bindings have changed, or whether it can be reached.
  Registrar(UserAgent& agent, RegistrarSettings settings,
            std::function<void(const std::string& account)> on_change)
      : agent_(agent), settings_(settings), on_change_(std::move(on_change)), sweeping_(agent.timers()) {}

  /// Answers a REGISTER whose sender has proved that account, or returns the refusal to send.
  std::optional<Refusal> handle(const Incoming& request, const std::string& account);
  /// From before a restart, which no connection has outlived.
  void restore(const std::string& account, std::vector<Binding> bindings);

  /// Those that can be reached now, the newest first. If `secure`, only over TLS.
  [[nodiscard]] std::vector<Device> devices(const std::string& account, bool secure = false) const;
  [[nodiscard]] std::span<const Binding> bindings(const std::string& account) const;
  /// Whether it has ever had a binding.
  [[nodiscard]] bool knows(const std::string& account) const { return accounts_.contains(account); }

 private:
  struct Entry {
    std::vector<Binding> bindings;  ///< The one refreshed last is last.
    std::size_t reachable = 0;
  };

  std::optional<Refusal> apply(const Incoming& request, std::string_view contact,
                               std::vector<Binding>& bindings) const;
  void store(const std::string& account, std::vector<Binding> bindings);
  /// A phone that has a new flow keeps its calls.
  void move_calls(const Incoming& request, const std::string& account, const Binding& fresh);
  void confirm(const Incoming& request, const std::vector<Binding>& bindings);
  [[nodiscard]] std::optional<Flow> way_to(const Binding& binding) const;
  void sweep();

  UserAgent& agent_;
  RegistrarSettings settings_;
  std::function<void(const std::string&)> on_change_;
  std::map<std::string, Entry> accounts_;
  Time next_keep_alive_;
  Timer sweeping_;
};

}  // namespace tercet::sip

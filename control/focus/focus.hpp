// The conference focus (RFC 4579): decides which conference each request is for, and keeps their parties.
#pragma once

#include <list>

#include "control/focus/participant.hpp"

namespace tercet::focus {

struct FocusSettings {
  std::size_t max_parties = 500;
  /// Clients that offer `a=rtt-mixer` but cannot keep authors apart, by a part of their User-Agent.
  std::vector<std::string> unaware_user_agents;
  std::vector<Address> listening;
  std::vector<Address> advertised;
};

/// Told what happens, for logs and metrics. The strings come from callers.
class Observer {
 public:
  virtual ~Observer() = default;
  virtual void on_conference(const std::string& /*name*/, bool /*open*/) {}
  virtual void on_joined(const std::string& /*conference*/, const Participant& /*party*/) {}
  virtual void on_left(const std::string& /*conference*/, const Participant& /*party*/,
                       const std::string& /*why*/) {}
  virtual void on_refused(const sip::Incoming& /*request*/, const sip::Refusal& /*refusal*/) {}
};

class Focus final : private sip::Application {
 public:
  static constexpr std::size_t kMaxNameBytes = 128;

  Focus(FocusSettings settings, sip::Network& network, sip::Timers& timers, sip::Tokens& tokens,
        mixer::MediaPlane& media, Observer& observer);

  sip::UserAgent& agent() { return agent_; }
  /// Hangs up every call and takes no more.
  void close();

  /// Empty if that room has ended.
  [[nodiscard]] std::string name_of(mixer::RoomId room) const;

 private:
  struct Conference {
    std::string name;
    mixer::RoomId room;
    std::list<Participant> parties;
  };

  void on_request(const sip::Incoming& request, const std::shared_ptr<sip::Dialog>& dialog) override;
  void on_options(const sip::Incoming& request, const std::shared_ptr<sip::Dialog>& dialog);
  void on_invite(const sip::Incoming& request);
  [[nodiscard]] std::optional<sip::Refusal> check_invite(const sip::Incoming& request) const;
  [[nodiscard]] sdp::Capabilities capabilities_for(const sip::Incoming& request) const;
  void remove(Conference& conference, Participant& party, const std::string& why);

  FocusSettings settings_;
  mixer::MediaPlane& media_;
  Observer& observer_;
  sip::UserAgent agent_;
  std::unordered_map<std::string, Conference> conferences_;
  std::uint64_t last_id_ = 0;
  bool closed_ = false;
};

}  // namespace tercet::focus

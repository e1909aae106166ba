// Parties who take part by SIP MESSAGE: in their call's dialog, or in a session of its own for each sender.
#pragma once

#include "control/focus/admission.hpp"
#include "control/focus/message_sender.hpp"

namespace tercet::focus {

class Messaging final : private Observer {
 public:
  /// Senders whose session has ended, and who can still be called back by their number.
  static constexpr std::size_t kMaxRemembered = 1000;

  Messaging(Services& services, Directory& directory, Admission& admission);
  Messaging(const Messaging&) = delete;
  Messaging& operator=(const Messaging&) = delete;
  ~Messaging() override { services_.observers.remove(*this); }

  // Each answers the request, or returns the refusal to send.
  std::optional<sip::Refusal> receive(const sip::Incoming& message, Participant& party);
  std::optional<sip::Refusal> receive(const sip::Incoming& message, const Requester& who,
                                      const sip::Refusal& challenge);
  /// An INVITE may turn its sender's session into a call, or call a sender back. Others go to the admission.
  std::optional<sip::Refusal> admit(const sip::Incoming& invite, const Requester& who,
                                    const sip::Refusal& challenge);

  /// Null unless the party has a session of messages.
  [[nodiscard]] const Correspondent* correspondent(const Participant& party) const;
  /// Begins a session with somebody who has written before, as the conference's caller.
  Participant& write_back(Conference& conference, const Correspondent& to);
  /// See Participant::copy_text(). The first failure ends it.
  void copy_text_to(Participant& party);
  /// From a `message` notice, whose party may have just left.
  void send(mixer::LegId leg, std::string text);

 private:
  struct Sender : Correspondent {
    bool emergency = false;
    CallContext context;
    Time left;
  };
  struct Session {
    explicit Session(sip::Timers& timers) : timer(timers) {}

    mixer::RoomId room{};
    std::shared_ptr<MessageSender> out;
    std::optional<Sender> sender;  ///< Nothing for a party who sends in their dialog.
    bool only_copies = false;
    bool had_company = false;
    bool may_be_alone = false;  ///< The timer is about to check.
    sip::Timer timer;
  };

  void on_joined(const Participant& party) override;
  void on_left(const Participant& party, Departure how, const std::string& why) override;

  Session& open(const Participant& party);
  void keep_alive(mixer::LegId leg);
  void type(Participant& party, const std::string& text);
  Participant* party_of(mixer::LegId leg);
  Participant* sessions_party(const sip::Incoming& request, const Requester& who);
  Conference* conference_for_callback(const sip::Incoming& invite);

  Services& services_;
  Directory& directory_;
  Admission& admission_;
  std::map<mixer::LegId, Session> sessions_;
  std::multimap<std::string, mixer::LegId> by_number_;  ///< Of live sessions without a dialog.
  std::deque<Sender> remembered_;
  std::optional<mixer::LegId> last_joined_;
};

}  // namespace tercet::focus

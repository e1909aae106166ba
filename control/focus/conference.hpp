// One conference: its parties, its subscribers and what is known about the call.
#pragma once

#include <list>

#include "control/focus/call_context.hpp"
#include "control/focus/participant.hpp"
#include "control/focus/roster.hpp"
#include "control/focus/transcript.hpp"

namespace tercet::focus {

class Conference {
 public:
  /// An ending conference waits this long at most for its text to reach a TTY.
  static constexpr Duration kLongestTtyLinger = 5min;

  /// Made for `flow`, which gives its URI. `on_ended` destroys it.
  Conference(Services& services, std::string name, std::string id, const sip::Flow& flow,
             std::function<void(Conference&)> on_ended);
  Conference(const Conference&) = delete;
  Conference& operator=(const Conference&) = delete;

  Participant& add(Profile profile);
  /// Takes a connected party from another conference, which is left to end. Their phone gets a new offer.
  void adopt(Participant& party);
  /// For a party whose call was refused at once. May end the conference.
  void discard(Participant& party, const std::string& why);
  /// Hangs up on the party. May end the conference.
  void remove(Participant& party, Departure how, const std::string& why);
  void remove_all(const std::vector<mixer::LegId>& legs, Departure how, const std::string& why);
  void end_if_unused();
  /// Hangs up on everybody, and destroys the conference.
  void end(const std::string& why);
  /// Keeps the conference for a while though nobody is in it.
  void reserve();

  /// Makes this conference the dialog's Contact.
  void sign(sip::Dialog& dialog, bool as_focus) const;
  /// Keeps the location and other data in a party's message, if they are the party that the call is about.
  void learn(const Participant& party, const sip::Message& message);
  void changed();
  /// Sends text to one party or, without one, to all who are not on hold. No `author` is the bridge itself;
  /// `desk` tells apart two of one name.
  void say(std::string_view text, const Participant* to, const std::string& author = {},
           const std::string& desk = {});
  /// Takes a `text` notice, whose party may have left.
  void note_text(const mixer::Notice& notice);

  [[nodiscard]] const std::string& name() const { return name_; }
  /// Never a caller's words, and never used again, unlike the name.
  [[nodiscard]] const std::string& id() const { return id_; }
  [[nodiscard]] const std::string& uri() const { return uri_; }
  [[nodiscard]] mixer::RoomId room() const { return room_; }
  [[nodiscard]] bool full() const { return parties_.size() >= services_.settings.max_parties; }
  [[nodiscard]] const std::list<Participant>& parties() const { return parties_; }
  std::list<Participant>& parties() { return parties_; }
  [[nodiscard]] Participant* party_in(const sip::Dialog* dialog);
  [[nodiscard]] Participant* find(std::optional<mixer::LegId> leg);
  /// The party with that role; null while there is none.
  [[nodiscard]] Participant* caller();
  /// Whether a sender may be somebody who is, or has been, the caller here. That holds by whichever way they
  /// come.
  [[nodiscard]] bool is_caller(const Requester& who) const;
  void note_caller(const Requester& who);
  [[nodiscard]] const Transcript& transcript() const { return transcript_; }
  [[nodiscard]] bool sends_to_tty() const;
  [[nodiscard]] Time since() const { return since_; }
  /// The party that context() is about.
  [[nodiscard]] std::optional<mixer::LegId> subject() const { return subject_; }
  [[nodiscard]] const CallContext& context() const { return context_; }
  Roster& roster() { return roster_; }
  CallContext& context() { return context_; }
  /// The P-Asserted-Identity and Privacy of the party that the call is about.
  [[nodiscard]] const sip::Headers& asserted() const { return asserted_; }

  /// It may use the reserve for emergencies.
  [[nodiscard]] bool urgent() const { return emergency || has_priority; }

  /// Who made it through the factory. They stay in charge, in the conference or out of it.
  std::optional<Requester> creator;
  bool emergency = false;
  bool has_priority = false;  ///< A trusted request for it was marked so.
  bool closing = false;       ///< It lasts only for its text to be read.
  bool logged = false;
  bool recorded = false;
  bool forward_video = false;  ///< Nobody in it gets a composite.
  /// An ordinary call, such as the transcoder's (RFC 5370). Nobody can join it, and it ends when one is left.
  bool two_party = false;
  bool transferable = false;      ///< Though it is such a call, either party may pass it on.
  bool outlives_parties = false;  ///< Whoever sets this calls end().

 private:
  /// False if the conference should end with them.
  bool take_out(Participant& party, Departure how, const std::string& why);
  [[nodiscard]] bool loops_back(const Participant& party) const;
  void end_when_read(Time limit);
  void hand_over(const Participant& leaving);

  Services& services_;
  std::string name_;
  std::string id_;
  std::string uri_;
  mixer::RoomId room_;
  std::function<void(Conference&)> on_ended_;
  CallContext context_;
  sip::Headers asserted_;
  std::optional<mixer::LegId> subject_;
  std::vector<Requester> callers_;
  Roster roster_;
  std::list<Participant> parties_;
  sip::Timer reservation_;
  sip::Timer lingering_;
  Time since_;
  Transcript transcript_;
  std::uint32_t last_text_notice_ = 0;
};

}  // namespace tercet::focus

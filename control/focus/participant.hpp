// One party in a conference, for as long as they stay and whatever device they use.
#pragma once

#include "control/focus/call.hpp"
#include "control/focus/controls.hpp"
#include "mixer/routing/notice.hpp"

namespace tercet::focus {

class Conference;

enum class Role : std::uint8_t { participant, caller, moderator };
enum class Joining : std::uint8_t { dialed_in, dialed_out, focus_owner };
enum class Status : std::uint8_t { dialing_in, dialing_out, alerting, connected };
/// What the party is in the call for. Unlike its Role, it gives no rights.
enum class Duty : std::uint8_t { none, agent, service, destination };

/// Gets a request's progress, and last its final status.
using Report = std::function<void(int status, const std::string& reason)>;

struct Profile {
  Requester who;
  Role role = Role::participant;
  Joining joining = Joining::dialed_in;
  std::string referred_by;
  std::optional<mixer::LegId> added_by;
  sip::Uri options;  ///< The URI they dialled, or were dialled by, for its parameters.
  Duty duty = Duty::none;
  std::string service;    ///< Its name, for a configured one.
  bool helps = false;     ///< They come to help a caller, so they get the text so far.
  bool ordinary = false;  ///< The party is not told that this is a conference.
  sdp::Terms terms;
  Controls controls;
};

struct Snapshot {
  std::string jpeg;
  Time taken;
};

class Participant final : private CallOwner {
 public:
  Participant(Services& services, Conference& conference, Profile profile);
  Participant(const Participant&) = delete;
  Participant& operator=(const Participant&) = delete;
  ~Participant() override;

  /// Takes the call's offer, or refuses the call. answer() must follow. A MESSAGE is answered at once.
  std::optional<sip::Refusal> take(const sip::Incoming& invite, bool as_focus);
  void answer(const std::vector<sip::Part>& parts = {});
  /// Makes this a party with messages alone. answer() must follow.
  void open_without_call(std::shared_ptr<sip::Dialog> dialog);
  /// With `again`, a call that fails is made once more.
  void dial(sip::Invitation invitation, Report report, std::function<sip::Invitation()> again = {});
  /// Moves the party to a new call and hangs up the old one, which a refusal leaves untouched.
  std::optional<sip::Refusal> replace(const sip::Incoming& invite);
  /// See Conference::adopt().
  void move_to(Conference& conference);
  /// Returns a refusal, or else the INFO is to be answered with 200.
  std::optional<sip::Refusal> on_info(const sip::Message& info);
  /// May remove the party.
  void on_notice(const mixer::Notice& notice);

  void control(const Controls& controls);
  void announce(Announcement announcement);
  /// Somebody else has taken over their place.
  void rename(Caller caller);
  /// From now on the party gets text as messages, for want of a better way.
  void use_messages();
  /// While on, a party without text is sent the text as messages. They do not count as having text, since
  /// nothing shows that their phone displays it, or that they can answer.
  void copy_text(bool on);
  /// If the party gains text later, they get what has been said so far.
  void catch_up() {
    if (!std::exchange(profile_.helps, true)) route();
  }
  void type(std::string text) { services_.media.type(streams_.leg(), std::move(text)); }
  /// Keeps snapshot() fresh for the next seconds.
  void watch() { services_.media.watch(streams_.leg()); }

  [[nodiscard]] const Controls& controls() const { return profile_.controls; }
  [[nodiscard]] const Announcement& announcement() const { return announcement_; }
  [[nodiscard]] const rtp::Quality& quality(rtp::Medium medium) const { return quality_[medium]; }
  [[nodiscard]] rtp::Trouble trouble(rtp::Medium medium) const { return troubles_[medium]; }
  [[nodiscard]] const Snapshot& snapshot() const { return snapshot_; }
  [[nodiscard]] Time since() const { return since_; }
  [[nodiscard]] bool connected() const { return status_ == Status::connected; }
  /// Text by way of a gateway counts.
  [[nodiscard]] bool has(rtp::Medium medium) const;
  [[nodiscard]] MediaSet media() const;
  /// Those that go both ways, or did before a hold.
  [[nodiscard]] MediaSet two_way_media() const;
  /// Whether what is typed reaches them now, as far as their phone has a say.
  [[nodiscard]] bool takes_text() const;
  [[nodiscard]] bool gets_copies() const { return copies_ && !has(rtp::Medium::text); }
  /// Whether their phone has put the call on hold.
  [[nodiscard]] bool holds() const { return holds_; }
  [[nodiscard]] bool is_tty() const;
  [[nodiscard]] const mixer::TtyState& tty() const { return tty_; }
  [[nodiscard]] bool by_messages() const { return messages_ && !has_stream(rtp::Medium::text) && !is_tty(); }
  [[nodiscard]] bool sessionless() const { return sessionless_; }
  [[nodiscard]] Conference& conference() const { return *conference_; }
  [[nodiscard]] const Profile& profile() const { return profile_; }
  Profile& profile() { return profile_; }
  [[nodiscard]] const Caller& caller() const { return profile_.who.caller; }
  [[nodiscard]] mixer::LegId id() const { return streams_.leg().leg; }
  [[nodiscard]] Status status() const { return status_; }
  [[nodiscard]] Call& call() const { return *call_; }
  /// The SSRC or CSRC that others know a medium of theirs by.
  [[nodiscard]] std::optional<std::uint32_t> source(rtp::Medium medium) const { return sources_[medium]; }
  /// The one party that a video lane of theirs shows.
  [[nodiscard]] std::optional<mixer::LegId> shown(std::size_t lane) const { return shown_[lane]; }
  /// Their URI in the roster: their own, or a made-up one if they asked for privacy.
  [[nodiscard]] std::string entity() const;
  /// Their device in the roster. It stays the same when the device changes.
  [[nodiscard]] const std::string& endpoint() const { return endpoint_; }

 private:
  void on_changed(const sip::Incoming* request) override;
  void on_progress(const sip::Message& response) override;
  void on_ended(const sip::Ending& ending) override;
  [[nodiscard]] bool media_alive() const override { return heard_; }

  [[nodiscard]] mixer::Identity identity() const;
  [[nodiscard]] bool has_stream(rtp::Medium medium) const {
    return call_ && call_->media().agreed(medium) != nullptr;
  }
  void route();
  void ask_for_keyframe();
  void name_endpoint();
  void connect();
  void note_hold();

  Services& services_;
  Conference* conference_;
  Profile profile_;
  LegStreams streams_;
  std::unique_ptr<Call> call_;
  Status status_ = Status::dialing_in;
  std::string endpoint_;
  Report report_;
  rtp::PerMedium<std::optional<std::uint32_t>> sources_;
  std::array<std::optional<mixer::LegId>, rtp::kMaxVideoLanes> shown_;
  /// False while an INFO is open, and for good once the device has said that it takes none.
  std::shared_ptr<bool> takes_info_ = std::make_shared<bool>(true);
  bool heard_ = false;
  Time since_;
  Announcement announcement_;
  rtp::PerMedium<rtp::Quality> quality_;
  rtp::PerMedium<rtp::Trouble> troubles_{};
  Snapshot snapshot_;
  mixer::TtyState tty_;
  std::string tty_greeting_;
  std::optional<mixer::Writing> messages_;
  bool sessionless_ = false;
  bool copies_ = false;
  bool holds_ = false;
  bool has_listened_ = false;
  MediaSet one_way_{};
  std::function<sip::Invitation()> dial_again_;
  sip::Timer retry_;
};

}  // namespace tercet::focus

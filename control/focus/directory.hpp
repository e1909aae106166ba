// All conferences, and the names that lead to them.
#pragma once

#include "control/focus/conference.hpp"

namespace tercet::focus {

inline constexpr std::string_view kFactory = "factory";
inline constexpr std::string_view kTranscoder = "transcoder";

/// A dialog as Replaces, Join or Target-Dialog names it. `ours` is our own tag in it.
struct DialogName {
  /// Nothing if the header is absent or lacks a part.
  static std::optional<DialogName> read(std::string_view header, std::string_view our_tag,
                                        std::string_view their_tag);

  std::string call_id;
  std::string ours;
  std::string theirs;
};

class Directory {
 public:
  static constexpr std::size_t kMaxNameBytes = 128;
  /// Beyond `max_rooms`.
  static constexpr std::size_t kEmergencyRooms = 10'000;

  explicit Directory(Services& services) : services_(services) {}

  Conference* find(const std::string& name);
  [[nodiscard]] const Conference* find(const std::string& name) const;
  Conference* find(mixer::RoomId room);
  Participant* find(const DialogName& name);
  /// Whether an INVITE is one that we sent ourselves.
  [[nodiscard]] bool is_own_call(const sip::Incoming& invite) const;
  [[nodiscard]] const std::unordered_map<mixer::RoomId, Conference*>& all() const { return by_room_; }

  /// Why a request cannot start a room under its Request-URI's user part; nothing if it can.
  [[nodiscard]] static std::optional<sip::Refusal> check_name(const sip::Uri& uri);
  /// The same for a room that is to be made now, which `rooms.ad_hoc` may forbid.
  [[nodiscard]] std::optional<sip::Refusal> check_new(const sip::Uri& uri) const;
  /// Why a target cannot be called. An address of our own must have a user or a conference.
  [[nodiscard]] std::optional<sip::Refusal> check_target(const sip::Uri& target) const;
  /// Why there is no room now for a party in that conference or, without one, for a new conference. `urgent`
  /// calls may use the reserve.
  [[nodiscard]] std::optional<sip::Refusal> check_load(bool urgent,
                                                       const Conference* conference = nullptr) const;
  /// The same for a call back in a new conference. One for an emergency is made even while draining, since no
  /// other node knows the caller.
  [[nodiscard]] std::optional<sip::Refusal> check_callback(bool emergency) const {
    return emergency && draining_ && !closed_ ? std::nullopt : check_load(emergency);
  }

  Conference& create(const std::string& name, const sip::Flow& flow);
  /// With a name that cannot be guessed.
  Conference& create_private(bool emergency, const sip::Flow& flow);

  /// No new conference is made from now on.
  void drain() { draining_ = true; }
  [[nodiscard]] bool draining() const { return draining_; }
  /// Ends every conference, and makes check_load() refuse from now on.
  void close();
  [[nodiscard]] bool closed() const { return closed_; }

 private:
  Services& services_;
  std::unordered_map<std::string, Conference> by_name_;
  std::unordered_map<mixer::RoomId, Conference*> by_room_;
  bool draining_ = false;
  bool closed_ = false;
};

}  // namespace tercet::focus

// What an emergency call carries besides its media, and what a party that is added to it must be told: its
// identifiers, location and Additional Data (RFC 6442, RFC 7852, NENA i3).
#pragma once

#include "control/sip/mime.hpp"
#include "control/sip/tokens.hpp"

namespace tercet::focus {

inline constexpr std::string_view kLocation = "application/pidf+xml";

class CallContext {
 public:
  /// Past either limit the oldest go.
  static constexpr std::size_t kMaxReferences = 64;
  static constexpr std::size_t kMaxBytes = 192 * std::size_t{1024};

  /// Takes what a message has. A new location or identifier replaces the old one. Priority marks count only
  /// if the sender is `trusted`.
  void merge(const sip::Message& message, bool trusted);
  /// The same, except that a location is added to those known and replaces none.
  void supplement(const sip::Message& message, bool trusted);
  void merge(const sip::Headers& headers, bool trusted);
  /// Makes the call and incident identifiers that are missing.
  void mint_identifiers(sip::Tokens& tokens, const std::string& domain);

  /// For another call about the same incident.
  void forget_call_id();
  /// Adds a body part, and the header that refers to it. A location goes ahead of those known.
  void attach(sip::Part part, const std::string& content_id, std::string_view purpose);

  /// Each is empty if there is none.
  [[nodiscard]] std::string call_id() const;
  [[nodiscard]] std::string incident_id() const;
  /// Those two alone.
  [[nodiscard]] CallContext identifiers() const;
  [[nodiscard]] bool has_location() const;
  [[nodiscard]] const sip::Headers& headers() const { return headers_; }
  [[nodiscard]] const std::vector<sip::Part>& parts() const { return parts_; }

 private:
  [[nodiscard]] std::string reference(std::string_view purpose) const;
  void trim();
  void add_reference(std::string_view call_info);

  sip::Headers headers_;
  std::vector<sip::Part> parts_;
};

/// Whether a request is marked as urgent, by Priority or Resource-Priority.
bool has_priority(const sip::Headers& headers, bool trusted);

}  // namespace tercet::focus

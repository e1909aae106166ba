// What an emergency call carries besides its media, and what a party that is added to it must be told: its
// identifiers, location and Additional Data (RFC 6442, RFC 7852, NENA i3).
#pragma once

#include "control/focus/passed_on.hpp"
#include "control/sip/tokens.hpp"

namespace tercet::focus {

/// All that it holds is well formed. Each `cid:` reference has its part, and each location, alert and block
/// of Additional Data has its reference.
class CallContext {
 public:
  /// Of Call-Info values. Past either the oldest go, but never an identifier.
  static constexpr std::size_t kMaxReferences = 64;
  static constexpr std::size_t kMaxReferenceBytes =
      8 * std::size_t{1024};  ///< Geolocation's URLs have as many.
  /// Of bodies, and of references to them and to others. Past it the last go.
  static constexpr std::size_t kMaxLocations = 16;
  /// Past this the largest parts go, and locations last.
  static constexpr std::size_t kMaxBytes = 192 * std::size_t{1024};
  static constexpr std::size_t kMaxLeftOut = 8;

  /// Takes what a message has. A new identifier replaces the old one, and so does a new location that can be
  /// read. Priority marks count only if the sender is `trusted`. A `colleague`, who has an account and is not
  /// the caller, may say all the rest. Anybody else is a stranger.
  void merge(const sip::Message& message, bool trusted, bool colleague = false);
  /// The same, except that a location is added to those known and replaces none.
  void supplement(const sip::Message& message, bool trusted, bool colleague = false);
  void merge(const sip::Headers& headers, bool trusted);
  /// Makes the call and incident identifiers that are missing.
  void mint_identifiers(sip::Tokens& tokens, const std::string& domain);

  /// For another call about the same incident.
  void forget_call_id();
  /// Adds a body part, and the header that refers to it. A location goes ahead of those known.
  void attach(sip::Part part, const std::string& content_id, std::string_view purpose);
  /// Takes out the part that has this content, with its reference.
  void detach(const sip::Part& part) {
    std::erase_if(parts_, [&](const sip::Part& each) { return each.content == part.content; });
    tidy();
  }

  /// Each is empty if there is none.
  [[nodiscard]] std::string call_id() const;
  [[nodiscard]] std::string incident_id() const;
  /// Those two alone.
  [[nodiscard]] CallContext identifiers() const;
  /// Identifiers, priority marks and the location, for a phone that cannot take all.
  [[nodiscard]] CallContext location_only() const;
  /// The headers that refer to no part, for a phone that takes nothing but SDP.
  [[nodiscard]] CallContext without_parts() const;
  [[nodiscard]] bool has_location() const;
  /// Whether the last location that came could not be read, so that the one before it stands.
  [[nodiscard]] bool location_stale() const { return location_stale_; }
  /// The types of the first parts that came and are not kept, being too much or not the sender's to pass on.
  [[nodiscard]] const std::vector<std::string>& left_out() const { return left_out_; }
  [[nodiscard]] const sip::Headers& headers() const { return headers_; }
  [[nodiscard]] const std::vector<sip::Part>& parts() const { return parts_; }

 private:
  [[nodiscard]] std::string reference(std::string_view purpose) const;
  void take_priority(const sip::Headers& headers);
  void take(const sip::Message& message, bool trusted, bool moves);
  void take_headers(const sip::Headers& headers, bool trusted);
  /// Whether `fresh` now says where the caller is.
  bool replace_locations(std::vector<sip::Part>& known, std::vector<sip::Part> fresh);
  /// Those parts of a message that it keeps, each with a Content-ID. What `geolocation` names is first.
  std::vector<sip::Part> parts_to_keep(const sip::Message& message,
                                       const std::vector<std::string>& geolocation, bool trusted);
  void leave_out(const sip::Part& part);
  void trim();
  /// Trims, and makes references and parts agree.
  void tidy();
  void add_reference(std::string_view call_info);

  sip::Headers headers_;
  std::vector<sip::Part> parts_;  ///< Locations first, and the best of them first.
  std::vector<std::string> left_out_;
  bool location_stale_ = false;
};

/// Whether a request is marked as urgent, by Priority, Resource-Priority or a `priority` feature tag.
bool has_priority(const sip::Headers& headers, bool trusted);

}  // namespace tercet::focus

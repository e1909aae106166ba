// What an INVITE carries beside its offer, and how much of that each phone has been found to take.
#pragma once

#include <array>
#include <map>

#include "control/sip/mime.hpp"
#include "rtp/time.hpp"

namespace tercet::sip {

/// From the most to the least.
enum class Load : std::uint8_t {
  everything,
  location,  ///< No other body part.
  session,   ///< Plain SDP.
  bare,      ///< And no header that the call can do without.
};

struct Extras {
  Headers headers;
  std::vector<Part> parts;

  [[nodiscard]] std::size_t bytes() const;
};

/// The extras for each Load.
struct Loads {
  Extras& operator[](Load load) { return all[static_cast<std::size_t>(load)]; }
  const Extras& operator[](Load load) const { return all[static_cast<std::size_t>(load)]; }
  /// The first after `load` that is smaller, down to `least`.
  [[nodiscard]] std::optional<Load> below(Load load, Load least) const;

  /// The least that stands for as much as `load` does.
  [[nodiscard]] Load needed_for(Load load) const;

  std::array<Extras, 4> all;
};

/// The same session description with its video declined, which takes a few bytes in place of hundreds.
std::string without_video(std::string_view sdp);

/// What one phone does not take.
struct Tolerance {
  /// Takes note of a final refusal. Returns the load to try next; nothing if less would not help.
  std::optional<Load> refused(const Message& response, const Loads& loads, Load sent);
  /// The same for an INVITE that may have been too long to arrive.
  std::optional<Load> lost(const Loads& loads, Load sent);
  void accepted(const Loads& loads, Load sent);
  [[nodiscard]] Load first(const Loads& loads) const;

  Load most = Load::everything;
  Load taken = Load::bare;  ///< The most that it has been seen to take.
  std::size_t longest_taken = 0;
  std::size_t too_long = kNone;  ///< Bytes of extras.
  bool operator==(const Tolerance&) const = default;
};

class Tolerances {
 public:
  static constexpr std::size_t kMaxPhones = 4096;
  /// A refusal may have had another cause, and phones get replaced.
  static constexpr Duration kRemembered = 1h;

  [[nodiscard]] Tolerance of(const std::string& phone, Time now) const;
  void learn(const std::string& phone, Tolerance tolerance, Time now);

 private:
  std::map<std::string, std::pair<Tolerance, Time>> known_;
};

}  // namespace tercet::sip

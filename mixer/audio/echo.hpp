// Finds a party that sends back what it hears, by how its level follows the others' a moment later.
#pragma once

#include <array>
#include <cstdint>
#include <span>

namespace tercet::mixer {

class EchoFinder {
 public:
  static constexpr std::size_t kWindow = 192;  ///< In frames.
  static constexpr std::size_t kLongestDelay = 50;
  /// One for each frame: its greatest magnitude, in steps of 8.
  using Levels = std::array<std::uint16_t, kWindow>;

  /// Takes a window of what the party sent, and of the loudest of the others. Returns whether it echoes.
  bool judge(const Levels& sent, const Levels& heard);

 private:
  std::size_t delay_ = 0;  ///< In the last stretch that looked like an echo.
  int hits_ = 0;
  int doubt_ = 0;
};

}  // namespace tercet::mixer

// What payload numbers have meant on one m-line. None may get a new meaning in the session (RFC 3264 §8.3.2).
#pragma once

#include <map>
#include <string>

#include "rtp/formats.hpp"

namespace tercet::sdp {

struct Format;
struct Media;

class PayloadNumbers {
 public:
  /// Takes note of a section that either side has sent.
  void remember(const Media& media);
  /// The number for a format that is added to `media`: one it has had, or its own, or one never used.
  [[nodiscard]] rtp::PayloadType pick(const Format& format, const Media& media) const;

 private:
  std::map<rtp::PayloadType, std::string> meanings_;  ///< Empty for a number that has had several.
};

}  // namespace tercet::sdp

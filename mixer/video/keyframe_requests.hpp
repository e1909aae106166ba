// When and how to ask one camera for a keyframe. One that does not answer is asked by SIP too, and ever less
// often.
#pragma once

#include "rtp/formats.hpp"
#include "rtp/time.hpp"

namespace tercet::mixer {

class KeyframeRequests {
 public:
  struct Request {
    bool as_fir;
    bool by_signalling;  ///< As well.
  };

  void want(bool as_fir) { wanted_as_fir_ = as_fir || wanted_as_fir_.value_or(false); }
  /// What must go out now, if anything.
  std::optional<Request> take(const rtp::VideoFormat& format, Time now);
  [[nodiscard]] Time deadline() const;

  /// A place to start decoding has come, which need not be a whole picture.
  void drop() { wanted_as_fir_.reset(); }
  /// The same with the stream's first packet, after which the first request waits.
  void rest(Time now) { last_ = now; }
  void on_keyframe() { unanswered_ = 0; }
  [[nodiscard]] bool ignored() const { return unanswered_ >= kPatientTries; }

 private:
  static constexpr int kPatientTries = 3;

  std::optional<bool> wanted_as_fir_;
  int unanswered_ = 0;
  Time last_;
  Time last_signalled_;
};

}  // namespace tercet::mixer

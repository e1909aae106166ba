// How a party without real-time text gets the room's text.
#pragma once

#include "mixer/text/authors.hpp"

namespace tercet::mixer {

class TextGateway {
 public:
  virtual ~TextGateway() = default;

  /// Cleaned T.140. Without an author it is the bridge's own.
  virtual void write(const Author* author, std::string_view text, Time now) = 0;
  /// Who else is there, whether they have written or not.
  virtual void know_names(const std::vector<std::string_view>& /*names*/) {}
  /// The author has left or, on a TTY, ended their turn.
  virtual void finish(const Author& author, Time now) = 0;
  /// What has been written so far is old, so there is no more of it to wait for.
  virtual void flush() {}
  /// The party is about to have real-time text, or to leave. Returns what they have not been given yet.
  virtual std::string close(Time now) = 0;

  virtual void advance(Time /*now*/) {}
  [[nodiscard]] virtual Time deadline() const { return kNever; }
};

}  // namespace tercet::mixer

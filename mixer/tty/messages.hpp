// Cuts the room's text into messages, for a party who has only those: a sentence or a line at a time, and a
// TTY's whole turn.
#pragma once

#include <functional>
#include <list>

#include "codecs/t140.hpp"
#include "mixer/text/gateway.hpp"
#include "mixer/tty/settings.hpp"

namespace tercet::mixer {

class MessageGateway final : public TextGateway {
 public:
  /// A message that reaches this is cut at a space, so that it fits one datagram.
  static constexpr std::size_t kLongestMessage = 700;

  MessageGateway(const MessageSettings& settings, std::function<void(std::string)> send)
      : settings_(settings), send_(std::move(send)) {}

  /// Otherwise messages have names only once there are several authors.
  void name_authors(bool always) { always_names_ = always; }

  void write(const Author* author, std::string_view text, Time now) override;
  void finish(const Author& author, Time now) override;
  void know_names(const std::vector<std::string_view>& names) override { others_ = names.size(); }
  void flush() override;
  std::string close(Time now) override;
  void advance(Time now) override;
  [[nodiscard]] Time deadline() const override;

 private:
  struct Draft {
    rtp::TextAuthor id;
    std::string name;
    bool by_turns = false;
    codecs::t140::Scanner scanner;
    std::string text;
    bool corrects = false;  ///< They have erased text that has gone.
    bool has_sent = false;
    Time last_write;
  };

  /// Whether it could pass for the words of somebody else who is there.
  [[nodiscard]] bool looks_named(std::string_view text) const;
  void add(Draft& draft, const codecs::t140::Unit& unit);
  void send(Draft& draft, std::size_t bytes = std::string::npos);
  [[nodiscard]] Time due(const Draft& draft) const;

  const MessageSettings& settings_;
  std::function<void(std::string)> send_;
  std::list<Draft> drafts_;
  std::size_t others_ = 0;
  bool always_names_ = false;
  bool several_ = false;  ///< Once two have written, every message has a name.
};

}  // namespace tercet::mixer

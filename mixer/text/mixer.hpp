// A room's real-time text: cleans what each party sends and hands it to all the others (RFC 9071).
#pragma once

#include <memory>

#include "mixer/routing/identity.hpp"
#include "mixer/text/output.hpp"
#include "rtp/text/receiver.hpp"

namespace tercet::mixer {

class TextMixer {
 public:
  /// Text typed while nobody else has text is kept for the first who does, up to this much.
  static constexpr std::size_t kMaxUnreadBytes = 16 * std::size_t{1024};

  /// Told the CSRC under which a party's text is sent.
  using OnAuthor = std::function<void(Seat seat, std::uint32_t csrc)>;

  TextMixer(const Routes& routes, const TextSettings& settings, Counters& counters, OnAuthor on_author);
  ~TextMixer();

  /// Adds the party if it is new.
  void configure(Seat seat, rtp::Session& session, const rtp::TextFormat& format, const Identity& identity,
                 Time now);
  void remove(Seat seat, Time now);
  void swap_device(Seat seat);

  /// Call it after every packet, and at the deadline.
  void advance(Time now);
  [[nodiscard]] Time deadline() const;

 private:
  class Party;
  struct Unread {
    std::uint32_t csrc;
    std::string text;
    Time created;
  };

  Author& author_of(const Party& party, rtp::TextAuthor relayed, std::uint32_t ssrc);
  bool admit_author(Party& party, std::uint32_t csrc);
  void take(Party& from, const rtp::ReceivedText& text);
  void keep_unread(const Author& author, const rtp::ReceivedText& text);
  void describe(Party& from, const rtp::SourceDescription& source);
  void depart(Author& author);
  void announce(Time now);

  const Routes& routes_;
  const TextSettings& settings_;
  Counters& counters_;
  OnAuthor on_author_;
  Authors authors_;
  std::vector<std::unique_ptr<Party>> parties_;  ///< In the order they joined.
  std::vector<Unread> unread_;
  std::size_t unread_bytes_ = 0;
  bool authors_changed_ = false;
  Time last_announcement_;
  int recent_announcements_ = 0;
  Time now_;  ///< The latest time we were given, for the callbacks that carry none.
};

}  // namespace tercet::mixer

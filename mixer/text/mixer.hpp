// A room's real-time text: cleans what each party sends and hands it to all the others (RFC 9071).
#pragma once

#include <map>
#include <memory>

#include "mixer/routing/notice.hpp"
#include "mixer/text/backlog.hpp"
#include "mixer/text/gateway.hpp"
#include "mixer/text/history.hpp"
#include "mixer/text/output.hpp"
#include "rtp/text/receiver.hpp"

namespace tercet::mixer {

class TextMixer {
 public:
  /// Told the CSRC under which a party's text is sent, and the text.
  using Tell = std::function<void(Seat seat, Notice notice)>;

  TextMixer(const Routes& routes, const TextSettings& settings, Counters& counters, Tell tell);
  ~TextMixer();

  /// Adds the party if it is new.
  void configure(Seat seat, rtp::Session& session, const rtp::TextFormat& format, const Identity& identity,
                 Time now);
  /// The same for a party without real-time text. Either takes the place of a gateway that the party had.
  void attach(Seat seat, TextGateway& gateway, Writing writing, const Identity& identity, Time now);
  /// A final name also goes on what the party has typed so far.
  void identify(Seat seat, const Identity& identity, Time now);
  void remove(Seat seat, Time now);
  /// Removes the party if it has a gateway.
  void detach(Seat seat, Time now);
  /// Text that came by another way than the party's stream: cleaned T.140, or a loss mark alone.
  void type(Seat seat, std::string_view text, Time now);
  void end_turn(Seat seat, Time now);
  /// Whether anybody else, but for monitors, has text.
  [[nodiscard]] bool has_reader(Seat seat) const;
  void swap_device(Seat seat);
  /// Call it when the routes have changed.
  void reroute(Time now);
  void remark(Seat seat, const Remark& remark, Time now);

  /// Call it after every packet, and at the deadline.
  void advance(Time now);
  [[nodiscard]] Time deadline() const;

 private:
  struct Party;
  class Stream;

  Party* find(Seat seat);
  /// Adds the party, or frees it of its gateway. `give` then gives it its new way to receive.
  void connect(Seat seat, const Identity& identity, const std::function<void(Party&)>& give);

  Author& add_author(Seat seat, rtp::TextAuthor relayed, std::uint32_t ssrc, std::string_view name);
  Author& author_of(const Party& party, rtp::TextAuthor relayed, std::uint32_t ssrc);
  Author& remarker(const Remark& remark);
  void take(Party& from, Author& author, const rtp::ReceivedText& text);
  void keep(Backlog& backlog, Backlog::Piece piece);
  void remember(Backlog::Piece piece);
  /// Gives the party what it has missed of the history, and what it is owed.
  void catch_up(Party& party);
  void replay(const std::vector<Backlog::Piece>& pieces, Party& to);
  /// Whether somebody who joins now would be the first, or among the first, to read the party's text.
  [[nodiscard]] bool unanswered(const Party& party) const;
  void release(Party& party);
  void depart(Author& author);
  void announce(Time now);

  const Routes& routes_;
  const TextSettings& settings_;
  Counters& counters_;
  Tell tell_;
  Authors authors_;
  std::vector<std::unique_ptr<Party>> parties_;  ///< In the order they joined.
  Backlog unread_;                               ///< For all who join while its writer is unanswered.
  std::optional<History> history_;               ///< Only in a room with a caller.
  /// For each device that has had text, its position in the history when it last stopped reading.
  std::map<Seat, std::size_t> read_up_to_;
  std::uint32_t texts_told_ = 0;
  bool authors_changed_ = false;
  Time last_announcement_;
  int recent_announcements_ = 0;
  Time now_;  ///< The latest time we were given, for the callbacks that carry none.
};

}  // namespace tercet::mixer

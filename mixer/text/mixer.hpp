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
  /// Told, now and then, that a typist's text was replaced by a mark on its way to a reader.
  using OnDrop = std::function<void(Seat typist, Seat reader)>;

  TextMixer(const Routes& routes, const TextSettings& settings, Counters& counters, Tell tell,
            OnDrop on_drop);
  ~TextMixer();

  /// Adds the party if it is new.
  void configure(Seat seat, rtp::Session& session, const rtp::StreamConfig& config, const Identity& identity,
                 Time now);
  /// The same for a party without real-time text. Either takes the place of a gateway that the party had.
  void attach(Seat seat, TextGateway& gateway, Writing writing, const Identity& identity, Time now);
  /// A final name also goes on what the party has typed so far.
  void identify(Seat seat, const Identity& identity, Time now);
  /// What is owed to a party with a stream is kept and added to, until it has text again or forget() is
  /// called.
  void remove(Seat seat, Time now);
  /// The seat is to be somebody else's.
  void forget(Seat seat);
  /// The party is about to be hung up on. It gets what it is owed and nothing new, and then `parted` is told.
  /// After `longest`, a mark stands for the rest. A second call may shorten that.
  void part(Seat seat, Duration longest, Time now);
  void on_exchange(Seat seat, Exchange step, Time now);
  /// Removes the party if it has a gateway.
  void detach(Seat seat, Time now);
  /// Text that came by another way than the party's stream: cleaned T.140, or a loss mark alone.
  void type(Seat seat, std::string_view text, Time now);
  void end_turn(Seat seat, Time now);
  /// Whether anybody else, but for monitors, has text.
  [[nodiscard]] bool has_reader(Seat seat) const;
  void swap_device(Seat seat, Time now);
  /// Call it when the routes have changed.
  void reroute(Time now);
  void remark(Seat seat, const Remark& remark, Time now);

  /// Call it after every packet, and at the deadline.
  void advance(Time now);
  [[nodiscard]] Time deadline() const;

 private:
  struct Party;
  class Stream;

  using Parties = std::vector<std::unique_ptr<Party>>;

  Party* find(Seat seat);
  /// Those whose text is turned off count too.
  void each_reader(const std::function<void(Party&)>& action);

  // In readers.cpp.
  static std::unique_ptr<Party> take_out(Parties& parties, Seat seat);
  std::unique_ptr<Party> unseat(Seat seat);
  void see_off(Party& party);
  /// Gives the party what it has missed of the history, and what it is owed.
  void catch_up(Party& party);
  void replay(const std::vector<Backlog::Piece>& pieces, Party& to);
  /// Adds the party, or frees it of its gateway. `give` then gives it its new way to receive.
  void connect(Seat seat, const Identity& identity, const std::function<void(Party&)>& give);

  Author& add_author(Seat seat, rtp::TextAuthor relayed, std::uint32_t ssrc, std::string_view name);
  Author& author_of(const Party& party, rtp::TextAuthor relayed, std::uint32_t ssrc);
  Author& remarker(const Remark& remark);
  void take(Party& from, Author& author, const rtp::ReceivedText& text);
  void keep(Backlog& backlog, Backlog::Piece piece);
  void remember(Backlog::Piece piece);
  /// Calls `give` with each reader who `gets` the text, and the text as it is for them. Returns it as it is
  /// for all, if it is `open`.
  std::string share_out(Author& author, std::string_view text, bool open,
                        const std::function<bool(const Party&)>& gets,
                        const std::function<void(Party&, std::string_view)>& give);
  void note_drop(rtp::TextAuthor author, Seat reader);
  /// Whether somebody who joins now would be the first, or among the first, to read the party's text.
  [[nodiscard]] bool unanswered(const Party& party) const;
  void release(Party& party);
  void depart(Author& author);
  std::vector<std::string_view> names_for(const Party& reader);
  void announce(Time now);

  const Routes& routes_;
  const TextSettings& settings_;
  Counters& counters_;
  Tell tell_;
  OnDrop on_drop_;
  Authors authors_;
  Parties parties_;  ///< In the order they joined.
  Parties away_;     ///< Their text is turned off.
  Parties parting_;
  Backlog unread_;                  ///< For all who join while its writer is unanswered.
  std::optional<History> history_;  ///< Only in a room with a caller.
  /// For each device that has had text, its position in the history when it last stopped reading.
  std::map<Seat, std::size_t> read_up_to_;
  std::uint32_t texts_told_ = 0;
  bool authors_changed_ = false;
  Time last_announcement_;
  int recent_announcements_ = 0;
  Time now_;  ///< The latest time we were given, for the callbacks that carry none.
};

}  // namespace tercet::mixer

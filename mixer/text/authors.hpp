// Everyone who writes in a room: each leg, and each source behind a leg that is itself a mixer.
#pragma once

#include <list>
#include <map>
#include <utility>

#include "codecs/erasures.hpp"
#include "mixer/routing/routes.hpp"
#include "rtp/text/source_stream.hpp"

namespace tercet::mixer {

struct Author {
  std::optional<Seat> seat;       ///< Nothing once they have left.
  std::optional<Seat> away_from;  ///< While they have only turned their text off.
  rtp::TextAuthor relayed;        ///< Their CSRC at that leg; nothing for the leg itself.
  std::uint32_t csrc = 0;         ///< Their number towards receivers, for the whole call.
  std::string cname;
  std::string given_name;
  std::string name;  ///< Unique in the room.
  Time last_active;
  Writing writing = Writing::real_time;
  bool hidden = false;              ///< Named only to those whom they reach.
  bool quoted = false;              ///< Text of theirs is kept for later readers, so they are not forgotten.
  codecs::t140::Erasures erasures;  ///< For all who get what is written to everybody, and nothing else.
  std::map<Seat, codecs::t140::Erasures>
      erasures_apart;  ///< For readers who have had more than that, or less.
  Time told_of_drop;
};

class Authors {
 public:
  /// Per leg. Past it, the author who has been quiet longest is forgotten.
  static constexpr std::size_t kMaxRelayed = rtp::SourceStream::kMaxAuthors;
  /// Authors who have left stay named in reports this long, for text that is still on its way.
  static constexpr Duration kRemembered = 60s;

  /// Past this many, authors in the history are forgotten too.
  static constexpr std::size_t kMaxQuoted = 256;
  static constexpr std::size_t kMaxCname = 128;

  Author* find(Seat seat, rtp::TextAuthor relayed);
  [[nodiscard]] const Author* find(std::uint32_t csrc) const;
  Author* find(std::uint32_t csrc) { return const_cast<Author*>(std::as_const(*this).find(csrc)); }

  /// `ssrc` becomes their CSRC unless it is in use.
  Author& add(Seat seat, rtp::TextAuthor relayed, std::uint32_t ssrc, Time now);
  /// Who must go before that leg can relay another author; null if nobody.
  Author* quietest_if_full(Seat seat);
  /// True if the name changed.
  bool rename(Author& author, std::string_view name);
  void depart(Author& author, Time now);

  [[nodiscard]] std::size_t relayed_by(Seat seat) const;
  /// Most recently active first.
  std::list<Author>& all() { return authors_; }
  void touch(Author& author, Time now);

 private:
  std::list<Author> authors_;
};

}  // namespace tercet::mixer

// A conference's recent text as a reader sees it, in passages that each have one author.
#pragma once

#include <list>
#include <map>

#include "codecs/t140.hpp"
#include "mixer/routing/identity.hpp"
#include "rtp/time.hpp"

namespace tercet::focus {

struct Passage {
  struct Source {
    std::optional<mixer::LegId> party;  ///< Nothing for the bridge and for remarks.
    std::uint32_t number = 0;           ///< Tells apart the authors behind one party.
    std::string name;
    std::optional<mixer::LegId> only_to;
    bool withheld = false;  ///< Its author was muted or on hold.
    bool operator==(const Source&) const = default;
  };

  std::uint64_t id = 0;
  std::uint64_t revision = 0;  ///< Rises with each change in the transcript.
  Source source;
  Time started;
  Time changed;
  std::string text;
  bool ends_line = false;
};

class Transcript {
 public:
  /// Past either, the oldest passages go.
  static constexpr std::size_t kMaxBytes = 64 * std::size_t{1024};
  static constexpr std::size_t kMaxPassages = 1000;

  /// Takes cleaned T.140.
  void add(const Passage::Source& source, std::string_view text, Time now);

  [[nodiscard]] const std::list<Passage>& passages() const { return passages_; }
  [[nodiscard]] std::uint64_t revision() const { return revision_; }
  /// How many passages have gone for want of room.
  [[nodiscard]] std::uint64_t dropped() const { return dropped_; }

 private:
  using Key = std::pair<std::optional<mixer::LegId>, std::uint32_t>;

  void apply(const Passage::Source& source, const codecs::t140::Unit& unit, Time now);

  std::list<Passage> passages_;
  std::map<Key, codecs::t140::Scanner> unfinished_;  ///< Of authors who are inside a control sequence.
  std::uint64_t last_id_ = 0;
  std::uint64_t revision_ = 0;
  std::uint64_t dropped_ = 0;
  std::size_t bytes_ = 0;
};

}  // namespace tercet::focus

// All of a call's text, with what was erased, in passages that each have one author.
#pragma once

#include <map>
#include <optional>

#include "codecs/t140.hpp"
#include "rtp/time.hpp"

namespace tercet::exporting {

struct Passage {
  struct Source {
    std::optional<std::uint64_t> party;  ///< Nothing for the bridge and for operators.
    std::uint32_t author = 0;
    std::string name;
    std::optional<std::uint64_t> only_to;
    bool withheld = false;
    bool operator==(const Source&) const = default;
  };
  struct Piece {
    std::string text;
    bool erased = false;
  };

  /// As finally displayed.
  [[nodiscard]] std::string text() const;

  Source source;
  Duration from{};  ///< Since 1970.
  Duration to{};
  std::vector<Piece> pieces;
  bool ends_line = false;
  bool is_gap = false;  ///< It says that the recording has one.
};

class Transcript {
 public:
  /// Takes T.140.
  void add(const Passage::Source& source, std::string_view text, Duration time);
  void add_gap(Duration from, Duration to, const std::string& cause);
  /// In the order in which they began.
  std::vector<Passage> finish();

 private:
  struct Author {
    Passage::Source source;
    codecs::t140::Scanner scanner;
    std::vector<std::size_t> passages;  ///< Those with something left to erase.
    std::size_t length = 0;             ///< Typed into the last.
    std::size_t owed = 0;  ///< Backspaces that the readers get with the next text that is for all.
    Duration last{};
  };

  void apply(Author& author, const codecs::t140::Unit& unit);
  void erase(Author& author);

  std::vector<Passage> passages_;
  std::map<std::pair<std::optional<std::uint64_t>, std::uint32_t>, Author> authors_;
};

}  // namespace tercet::exporting

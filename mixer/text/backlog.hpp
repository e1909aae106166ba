// Text that is kept for readers who cannot have it yet.
#pragma once

#include "mixer/text/output.hpp"

namespace tercet::mixer {

class Backlog {
 public:
  /// Past this, one loss mark stands for the rest.
  static constexpr std::size_t kMaxBytes = 16 * std::size_t{1024};

  /// False if this call put the mark in place of the text.
  bool add(const Author& author, std::string_view text, Time created) {
    if (bytes_ > kMaxBytes) return true;
    bytes_ += text.size();
    if (pieces_.empty() || pieces_.back().csrc != author.csrc) pieces_.push_back({author.csrc, {}, created});
    pieces_.back().text += bytes_ > kMaxBytes ? codecs::t140::kLossMark : text;
    return bytes_ <= kMaxBytes;
  }

  void write_to(TextOutput& output, const Authors& authors, Time now) const {
    for (const Piece& piece : pieces_) {
      if (const Author* author = authors.find(piece.csrc))
        output.write(author, piece.text, piece.created, true, now);
    }
  }

  [[nodiscard]] bool empty() const { return pieces_.empty(); }

 private:
  struct Piece {
    std::uint32_t csrc;
    std::string text;
    Time created;
  };

  std::vector<Piece> pieces_;
  std::size_t bytes_ = 0;
};

}  // namespace tercet::mixer

// Text that is kept for readers who cannot have it yet.
#pragma once

#include "codecs/t140.hpp"
#include "mixer/routing/routes.hpp"
#include "rtp/time.hpp"

namespace tercet::mixer {

/// Named remarks count as relayed from here, and text that is for nobody goes here.
inline constexpr Seat kNoLeg{0xFFFF};

class Backlog {
 public:
  /// Past this, one loss mark stands for the rest.
  static constexpr std::size_t kMaxBytes = 16 * std::size_t{1024};

  struct Piece {
    std::uint32_t csrc;
    std::string text;
    Time created;
    std::optional<Seat> only_to;  ///< As when it was typed.
  };

  /// False if this call put the mark in place of the text.
  bool add(Piece piece) {
    if (bytes_ > kMaxBytes) return true;
    bytes_ += piece.text.size();
    if (bytes_ > kMaxBytes) {
      piece.text =
          std::string(codecs::t140::prefix(piece.text, kMaxBytes, piece.text.size() + kMaxBytes - bytes_));
      piece.text += codecs::t140::kLossMark;
    }
    if (!pieces_.empty() && pieces_.back().csrc == piece.csrc && pieces_.back().only_to == piece.only_to) {
      pieces_.back().text += piece.text;
    } else {
      pieces_.push_back(std::move(piece));
    }
    return bytes_ <= kMaxBytes;
  }

  /// That reader has left, and the next in their seat must not get what was for them alone.
  void forget(Seat reader) {
    for (Piece& piece : pieces_) {
      if (piece.only_to == reader) piece.only_to = kNoLeg;
    }
  }

  [[nodiscard]] const std::vector<Piece>& pieces() const { return pieces_; }

 private:
  std::vector<Piece> pieces_;
  std::size_t bytes_ = 0;
};

}  // namespace tercet::mixer

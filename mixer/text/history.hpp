// All that has been said in the open in a caller's room, for those who take the call later.
#pragma once

#include <algorithm>
#include <deque>

#include "mixer/text/backlog.hpp"

namespace tercet::mixer {

/// The beginning has the address, and the end what matters now. So past the limit the middle goes, and a loss
/// mark stands for it.
class History {
 public:
  static constexpr std::size_t kMaxBytes = 2 * Backlog::kMaxBytes;

  void add(Backlog::Piece piece) {
    bytes_ += piece.text.size();
    position_ += piece.text.size();
    std::deque<Backlog::Piece>& half = position_ <= kMaxBytes / 2 ? beginning_ : end_;
    if (!half.empty() && half.back().csrc == piece.csrc && half.back().text.size() < kLongPiece) {
      half.back().text += piece.text;
    } else {
      half.push_back(std::move(piece));
    }
    for (; bytes_ > kMaxBytes; end_.pop_front()) {
      bytes_ -= end_.front().text.size();
      gap_ = {end_.front().csrc, std::string(codecs::t140::kLossMark), end_.front().created};
    }
  }

  /// The bytes that have ever been added.
  [[nodiscard]] std::size_t position() const { return position_; }

  /// What has been added since an earlier position().
  [[nodiscard]] std::vector<Backlog::Piece> since(std::size_t from) const {
    std::vector<Backlog::Piece> pieces;
    std::size_t at = 0;
    const auto take = [&](const Backlog::Piece& piece) {
      if (at + piece.text.size() > from)
        pieces.push_back({piece.csrc, piece.text.substr(std::max(from, at) - at), piece.created});
      at += piece.text.size();
    };
    std::ranges::for_each(beginning_, take);
    at += position_ - bytes_;
    if (gap_ && at > from) pieces.push_back(*gap_);
    std::ranges::for_each(end_, take);
    return pieces;
  }

 private:
  static constexpr std::size_t kLongPiece = 256;

  std::deque<Backlog::Piece> beginning_;
  std::optional<Backlog::Piece> gap_;
  std::deque<Backlog::Piece> end_;
  std::size_t bytes_ = 0;
  std::size_t position_ = 0;
};

}  // namespace tercet::mixer

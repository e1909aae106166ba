// All that has been said in the open in a caller's room, for those who take the call later.
#pragma once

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
    std::deque<Backlog::Piece>& half = end_.empty() && bytes_ <= kMaxBytes / 2 ? beginning_ : end_;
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

  [[nodiscard]] std::vector<Backlog::Piece> pieces() const {
    std::vector<Backlog::Piece> all(beginning_.begin(), beginning_.end());
    if (gap_) all.push_back(*gap_);
    all.insert(all.end(), end_.begin(), end_.end());
    return all;
  }

 private:
  static constexpr std::size_t kLongPiece = 256;

  std::deque<Backlog::Piece> beginning_;
  std::optional<Backlog::Piece> gap_;
  std::deque<Backlog::Piece> end_;
  std::size_t bytes_ = 0;
};

}  // namespace tercet::mixer

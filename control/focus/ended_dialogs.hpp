#pragma once

#include <algorithm>

#include "control/sip/dialog.hpp"

namespace tercet::focus {

/// Dialogs that ended lately, since naming one gets another refusal than naming none (RFC 3891 §3).
class EndedDialogs {
 public:
  static constexpr std::size_t kRemembered = 4096;

  void add(const sip::Dialog& dialog) { tags_[next_++ % kRemembered] = dialog.local_tag; }
  /// Our own tags are random, so one is enough to tell a dialog by.
  [[nodiscard]] bool has(std::string_view local_tag) const {
    return !local_tag.empty() && std::ranges::find(tags_, local_tag) != tags_.end();
  }

 private:
  std::vector<std::string> tags_ = std::vector<std::string>(kRemembered);
  std::size_t next_ = 0;
};

}  // namespace tercet::focus

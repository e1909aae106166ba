// The list of people to call that an INVITE may carry (RFC 5366, RFC 5364).
#pragma once

#include "control/sip/fields.hpp"
#include "control/sip/mime.hpp"

namespace tercet::focus {

struct UriList {
  static constexpr std::size_t kMaxEntries = 100;

  struct Entry {
    sip::Uri uri;
    std::string copy_control;  ///< `to`, `cc` or `bcc`.
    bool anonymize = false;
  };

  /// Nothing if the message has no list. A list that cannot be used has `error` set.
  static std::optional<UriList> read(const sip::Message& invite);

  /// What those who are called may know of each other; nothing if all are hidden.
  [[nodiscard]] std::optional<sip::Part> history() const;

  std::vector<Entry> entries;  ///< Without duplicates.
  std::string error;
};

}  // namespace tercet::focus

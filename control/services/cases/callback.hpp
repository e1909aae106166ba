// How a caller is called back.
#pragma once

#include "control/focus/dial_out.hpp"
#include "control/services/record.hpp"
#include "control/services/workplace.hpp"

namespace tercet::services {

/// What is not set stays as in the first call.
struct CallbackChanges {
  std::optional<std::string> uri;
  std::optional<std::string> agent;
  std::optional<MediaSet> media;
  std::optional<sdp::Tags> languages;
  std::optional<std::vector<std::string>> services;
};

struct Callback {
  /// Throws Declined.
  static Callback plan(const Workplace& place, const Record& earlier, const CallbackChanges& changes);

  /// One for each address.
  [[nodiscard]] std::vector<focus::DialOut> routes(const Workplace& place, const Record& record,
                                                   const focus::Conference& conference) const;

  std::vector<sip::Uri> addresses;                    ///< Allowed ones, in the order to try.
  std::optional<focus::Correspondent> correspondent;  ///< They get messages instead.
  Needs needs;
  std::vector<std::pair<ServiceSettings, bool>> services;  ///< Each with whether it is a configured one.
  bool services_chosen = false;                            ///< So no other is brought in.
};

/// Where others can reach an interpreter of our relay, after the call that came by `flow` too.
std::string relay_contact(const Workplace& place, const sip::Flow& flow);

}  // namespace tercet::services

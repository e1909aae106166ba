// Logs and counts what happens to calls.
#pragma once

#include "control/api/metrics.hpp"
#include "control/bridge/log.hpp"
#include "control/focus/directory.hpp"

namespace tercet::bridge {

class Reporter final : public focus::Observer {
 public:
  Reporter(Log& log, api::ControlCounters& counters) : log_(log), counters_(counters) {}

  /// Before the first call.
  void attach(focus::Directory& directory) { directory_ = &directory; }
  /// What the procedures did. `detail` may come from a caller.
  void note(const std::string& conference, std::string_view event, const std::string& detail);

 private:
  void on_conference(const focus::Conference& conference, bool open) override;
  void on_joined(const focus::Participant& party) override;
  void on_left(const focus::Participant& party, focus::Departure how, const std::string& why) override;
  void on_refused(const sip::Incoming& request, const sip::Refusal& refusal) override;
  void on_notice(const focus::Participant& party, const mixer::Notice& notice) override;
  void on_text_unsent(const std::string& conference, mixer::LegId leg) override;
  void on_text_lost(const std::string& conference) override;
  Log::Fields about(const std::string& conference, Log::Fields more = {});

  Log& log_;
  api::ControlCounters& counters_;
  focus::Directory* directory_ = nullptr;
};

}  // namespace tercet::bridge

// The conference focus (RFC 4579): finds who sent each request and which conference it is for.
#pragma once

#include "control/focus/messaging.hpp"
#include "mixer/engine/messages.hpp"

namespace tercet::focus {

class Focus final : private sip::Application {
 public:
  Focus(FocusSettings settings, sip::Network& network, sip::Timers& timers, sip::Tokens& tokens,
        mixer::MediaPlane& media, Observer& observer);
  ~Focus() override { close(); }

  sip::UserAgent& agent() { return agent_; }
  // For the procedures and the API.
  Services& services() { return services_; }
  Directory& directory() { return directory_; }
  Admission& admission() { return admission_; }
  Messaging& messaging() { return messaging_; }

  void on_event(const mixer::Event& event);
  /// Ends every conference and takes no more calls.
  void close() {
    services_.farewells.hurry();
    directory_.close();
  }

 private:
  void on_request(const sip::Incoming& request, const std::shared_ptr<sip::Dialog>& dialog) override;
  [[nodiscard]] bool is_emergency(const sip::Incoming& request) const override;
  std::optional<sip::Refusal> on_options(const sip::Incoming& request, const sip::Dialog* dialog);
  /// REFER and SUBSCRIBE.
  std::optional<sip::Refusal> on_control(const sip::Incoming& request,
                                         const std::shared_ptr<sip::Dialog>& dialog);

  FocusSettings settings_;
  sip::UserAgent agent_;
  Access access_;
  HomeDomain home_;
  Services services_;
  Directory directory_;
  Admission admission_;
  Messaging messaging_;
};

}  // namespace tercet::focus

#include "control/focus/refer_progress.hpp"

namespace tercet::focus {

Report accept_refer(sip::UserAgent& agent, const Conference& conference, const sip::Incoming& request,
                    std::shared_ptr<sip::Dialog> dialog) {
  constexpr Duration kProgressSpacing = 1s;  // RFC 3515 §3.10.
  if (!dialog) {
    dialog = std::make_shared<sip::Dialog>(sip::Dialog::answering(request, agent.tokens().text()));
    conference.sign(*dialog, true);
  }
  const bool quiet =
      sip::same(sip::Qualified(request.headers().get("Refer-Sub")).value, "false");  // RFC 4488.
  sip::Message response = request.response(200, dialog->local_tag);
  response.headers.add("Contact", agent.contact(*dialog, request.flow));
  if (quiet) response.headers.add("Refer-Sub", "false");
  agent.respond(request, std::move(response));
  const bool first = dialog->refers++ == 0;
  if (quiet) return [](int /*status*/, const std::string& /*reason*/) {};

  const auto line = std::make_shared<std::string>("100 Trying");
  const auto notifier = sip::Notifier::start(agent, dialog,
                                             {.event = "refer",
                                              .id = first ? "" : std::to_string(request.cseq.number),
                                              .spacing = kProgressSpacing,
                                              .body =
                                                  [line](bool /*full*/) {
                                                    return sip::make_part("message/sipfrag;version=2.0",
                                                                          "SIP/2.0 " + *line + "\r\n");
                                                  }},
                                             nullptr);
  return [line, weak = std::weak_ptr(notifier)](int status, const std::string& reason) {
    const std::string news = std::to_string(status) + " " + reason;
    const auto subscription = weak.lock();
    if (!subscription || std::exchange(*line, news) == news) return;
    if (status < 200) {
      subscription->changed();
    } else {
      subscription->terminate("noresource");
    }
  };
}

}  // namespace tercet::focus

#include "control/focus/message_sender.hpp"

#include "control/sip/well_formed.hpp"

namespace tercet::focus {

ReturnPath ReturnPath::of(const sip::Incoming& message, const Caller& sender) {
  const sip::NameAddress us =
      sip::NameAddress::parse(message.headers().get("To")).value_or(sip::NameAddress());
  sip::Uri to = sip::Uri::parse(sip::well_formed(message.from).uri).value_or(sip::Uri());
  if (to.host.ends_with(".invalid")) to = sip::Uri::parse(sender.uri).value_or(to);
  return {sip::well_formed(us).to_string(), to.plain(), message.reply_flow()};
}

void MessageSender::send(std::string text) {
  if (waiting_.size() >= kMaxWaiting) {
    on_failure_();
    return;
  }
  waiting_.push_back(std::move(text));
  if (waiting_.size() == 1) send_first();
}

void MessageSender::send_first() {
  std::shared_ptr<sip::Dialog> dialog = path ? agent_.new_dialog(path->from, path->to) : call_dialog();
  if (!dialog) {
    waiting_.clear();
    on_failure_();
    return;
  }
  // It goes to whoever delivered theirs, as an SMS gateway does, and never where a sender's From might point.
  if (path && dialog->routes.empty()) {
    dialog->flow = path->flow;
    if (!agent_.network().is_open(dialog->flow.connection)) dialog->flow.connection = 0;
    dialog->keep_flow = true;
  }
  on_dialog(dialog->call_id);
  sip::Message message = dialog->request("MESSAGE");
  message.set_body("text/plain;charset=UTF-8", waiting_.front());
  const auto hook = [self = shared_from_this()](const sip::Message& response, const sip::Flow& /*flow*/) {
    if (response.status >= 200) self->on_response(response);
  };
  sip::Client::send(agent_, std::move(dialog), std::move(message), {.on_response = hook});
}

void MessageSender::on_response(const sip::Message& response) {
  const std::optional<std::chrono::seconds> asked = sip::retry_after(response);
  if (!response.succeeded() && asked && *asked <= kLongestPause && may_retry_ && retries_++ < kMaxRetries) {
    pause_.start(*asked, [this] { send_first(); });
    return;
  }
  retries_ = 0;
  if (!response.succeeded()) on_failure_();
  waiting_.pop_front();
  if (!waiting_.empty()) send_first();
}

void MessageSender::stop_retrying() {
  may_retry_ = false;
  if (!pause_.running()) return;
  pause_.stop();
  waiting_.clear();
  on_failure_();
}

}  // namespace tercet::focus

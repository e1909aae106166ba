#include "tests/faults/far_end.hpp"

namespace tercet::faults {
namespace {

using rtp::Medium;

sip::AgentSettings phone_settings() {
  sip::AgentSettings settings;
  settings.methods.emplace_back("NOTIFY");
  return settings;
}

}  // namespace

FarEnd::FarEnd(Internet& internet, std::string name, bool multiparty)
    : internet_(internet),
      name_(std::move(name)),
      port_(internet),
      tokens_(internet.random()),
      agent_(phone_settings(), port_, port_.timers, tokens_, *this),
      negotiator_({.media = {{true, false, true}},
                   .audio_codecs = {codecs::AudioCodec::pcmu},
                   .multiparty_text = multiparty,
                   .peer_is_mixer = multiparty},
                  *this, tokens_),
      ringing_(port_.timers),
      period_(19980us + internet.up_to(40us)) {
  negotiator_.set_signalling_peer(port_.address);
  port_.attach(agent_);
}

void FarEnd::dial(const std::string& uri, const sip::Headers& headers) {
  sip::Invitation invitation{agent_.new_dialog("<" + this->uri() + ">", sip::Uri::parse(uri).value()),
                             headers};
  invitation.dialog->contact_user = name_;
  session_ = sip::Dialer::dial(agent_, std::move(invitation), *this);
}

void FarEnd::on_request(const sip::Incoming& request, const std::shared_ptr<sip::Dialog>& dialog) {
  if (request.method() != "INVITE" || lines_[Medium::text]) {
    agent_.respond(request, request.method() == "INVITE" ? 486 : dialog ? 200 : 481);
    return;
  }
  hang_up();
  session_ = sip::Session::incoming(agent_, request, *this);
  session_->dialog()->contact_user = name_;
  session_->progress(180);
  ringing_.start(internet_.up_to(3s), [this] { session_->accept(); });
}

void FarEnd::hang_up() {
  close_all();
  if (session_ && !gone_) session_->hang_up();
}

void FarEnd::vanish() {
  gone_ = true;
  close_all();
  internet_.unbind(port_.address);
}

void FarEnd::hold(bool on) {
  if (gone_ || !session_ || !session_->confirmed()) return;
  negotiator_.set_hold(on_hold_ = on);
  session_->reoffer();
}

void FarEnd::refer(const std::string& target) {
  if (!in_call()) return;
  sip::Message request = session_->dialog()->request("REFER");
  request.headers.add("Refer-To", "<" + target + ">");
  sip::Client::send(agent_, session_->dialog(), std::move(request),
                    {.on_response = [](const sip::Message& /*response*/, const sip::Flow& /*flow*/) {}});
}

bool FarEnd::type(const std::string& text) {
  if (in_call()) text_->type(text, internet_.now);
  return in_call();
}

std::optional<Address> FarEnd::open(rtp::StreamKey key, bool /*v6*/) {
  close(key);
  Line& line = lines_[key.medium].emplace(internet_, key.medium);
  line.ports.hold_arrivals();
  return line.ports.address;
}

void FarEnd::configure(const rtp::StreamConfig& config) {
  if (!lines_[config.medium()]) return;
  Line& line = *lines_[config.medium()];
  line.session.configure(config, internet_.now);
  if (const auto* format = std::get_if<rtp::TextFormat>(&config.format)) {
    if (!text_)
      text_.emplace(line.session,
                    [this](const rtp::ReceivedText& got) { read.push_back({internet_.now, got.text}); });
    text_->configure(*format, config.send, internet_.now);
  } else {
    line.session.attach(*this);
    next_frame_ = config.send ? internet_.now : kNever;
  }
  line.ports.attach(line.session, [] {});
}

void FarEnd::close(rtp::StreamKey key) {
  if (key.medium == Medium::text) text_.reset();
  if (key.medium == Medium::audio) next_frame_ = kNever;
  lines_[key.medium].reset();
}

void FarEnd::close_all() {
  ringing_.stop();
  for (const Medium medium : rtp::kMedia) close(medium);
}

Time FarEnd::deadline() const {
  if (gone_) return kNever;
  Time earliest = std::min({port_.timers.deadline(), next_frame_, text_ ? text_->deadline() : kNever});
  for (const std::optional<Line>& line : lines_)
    earliest = std::min(earliest, line ? line->session.deadline() : kNever);
  return earliest;
}

void FarEnd::advance() {
  const Time now = internet_.now;
  if (deadline() > now) {
    port_.timers.set_now(now);
    return;
  }
  port_.timers.advance(now);
  if (text_) text_->advance(now);
  for (std::optional<Line>& line : lines_) {
    if (line) line->session.advance(now);
  }
  if (next_frame_ > now) return;
  next_frame_ += period_;
  timestamp_ += 160;
  lines_[Medium::audio]->session.send(
      {.timestamp = timestamp_, .payload = std::vector<std::uint8_t>(160, 0xC0)}, timestamp_, now);
}

}  // namespace tercet::faults

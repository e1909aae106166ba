#include "tests/faults/handset.hpp"

#include "codecs/g711.hpp"
#include "codecs/t140.hpp"

namespace tercet::faults {

Handset::Handset(Internet& internet, const std::string& name, std::size_t voice, bool is_called,
                 Screen& screen)
    : habits(internet, is_called),
      stopped_at(internet.now),
      internet_(internet),
      name_(name),
      voice_(voice),
      screen_(screen),
      port_(internet),
      tokens_(internet.random()),
      agent_({}, port_, port_.timers, tokens_, *this),
      audio_(internet, habits, 8000, [this](const rtp::Packet& packet) { hear(packet); }),
      text_(internet, habits, 1000, [this](const rtp::Packet& packet) { read(packet); }),
      next_report_(internet.now + internet.up_to(5s)) {
  port_.attach(*this);
  text_.on_arrival = [this](Bytes datagram) { note_text_arrival(datagram); };
}

Handset::~Handset() {
  if (session_) session_->hang_up();
  internet_.unbind(port_.address);
}

void Handset::receive(sip::Parsed parsed, const sip::Flow& flow) {
  internet_.after(habits.sip_delay, [this, message = std::move(parsed), flow] {
    port_.timers.advance(internet_.now);
    agent_.receive(message, flow);
  });
}

void Handset::dial(const std::string& uri, const sip::Headers& headers) {
  sip::Invitation invitation{agent_.new_dialog("<" + this->uri() + ">", sip::Uri::parse(uri).value()),
                             headers};
  invitation.dialog->contact_user = name_;
  offering_ = true;
  offered_at_ = internet_.now;
  session_ = sip::Dialer::dial(agent_, std::move(invitation), *this);
}

void Handset::on_request(const sip::Incoming& request, const std::shared_ptr<sip::Dialog>& /*dialog*/) {
  session_ = sip::Session::incoming(agent_, request, *this);
  session_->dialog()->contact_user = name_;
  session_->accept();
}

std::string Handset::describe() {
  using Hold = Habits::Hold;
  const std::string profile = habits.encrypts ? " RTP/SAVP " : " RTP/AVP ";
  const std::string direction = !holds_ || habits.hold == Hold::no_address ? ""
                                : habits.hold == Hold::inactive            ? "a=inactive\r\n"
                                                                           : "a=sendonly\r\n";
  const std::string plain = habits.own_numbers ? "111" : "98";
  const std::string red = habits.own_numbers ? "112" : "100";
  std::string sdp = "v=0\r\no=- 1 " + std::to_string(++version_) + " IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 ";
  sdp += holds_ && habits.hold == Hold::no_address ? "0.0.0.0" : "127.0.0.1";
  sdp += "\r\nt=0 0\r\nm=audio " + std::to_string(audio_.named_port()) + profile + "0\r\n";
  sdp += audio_.attributes() + direction + (has_video_line_ ? "m=video 0 RTP/AVP 97\r\n" : "");
  sdp += "m=text " + std::to_string(has_text_ ? text_.named_port() : 0) + profile;
  sdp += (habits.redundant ? red + " " : "") + plain + "\r\na=rtpmap:" + plain + " t140/1000\r\n";
  if (habits.redundant) sdp += "a=rtpmap:" + red + " red/1000\r\n";
  return sdp + (habits.multiparty ? "a=rtt-mixer\r\n" : "") + text_.attributes() + direction;
}

void Handset::aim(std::string_view sdp) {
  std::string error;
  const sdp::Description description = sdp::Description::parse(sdp, error).value();
  for (const sdp::Media& media : description.media) {
    has_video_line_ = has_video_line_ || media.kind == "video";
    if (media.port != 0 && media.kind != "video")
      (media.kind == "audio" ? audio_ : text_).aim(port_.address.with_port(media.port), media.get("crypto"));
  }
}

sip::Answer Handset::on_offer(std::string_view sdp) {
  aim(sdp);
  if (!holds_ && starts_at_ == kNever && (version_ == 0 || habits.restarts_at_any_offer)) {
    stop();
    for (HandsetLine* line : {&audio_, &text_}) {
      if (version_ > 0) line->prepare_restart();
    }
    starts_at_ = internet_.now + habits.opening_time;
  }
  return {describe()};
}

bool Handset::on_answer(std::string_view sdp) {
  aim(sdp);
  offering_ = false;
  if (holds_ || !restarts_) return true;
  stop();
  starts_at_ = internet_.now + habits.opening_time;
  return true;
}

void Handset::reoffer(bool restarts) {
  restarts_ = restarts;
  for (HandsetLine* line : {&audio_, &text_}) {
    if (restarts) line->prepare_restart();
  }
  // Until the answer, the bridge sends to the new port and expects the new key.
  if (restarts) sounds_since = kNever;
  offering_ = true;
  offered_at_ = internet_.now;
  text_expected_by_ = kNever;
  session_->reoffer();
}

void Handset::hold(bool on) {
  holds_ = on;
  stop();
  reoffer(!on);
  const bool was_reached = last_text_arrival_ != Time();
  if (!on && has_text_ && was_reached && text_.kept_its_port())
    text_expected_by_ = internet_.now + habits.sip_delay + 2500ms;
}

void Handset::offer_again() { reoffer(habits.restarts_at_any_offer && !holds_); }

void Handset::turn_text(bool on) {
  if (text_.running()) type("", true);
  text_.stop();
  has_text_ = on;
  last_text_arrival_ = {};
  packets_typed_ = 0;
  typed_.clear();
  reoffer(on && !holds_);
}

void Handset::rebind() {
  audio_.rebind();
  // Some take a change of network for a new stream.
  if (habits.encrypts && habits.new_ssrc && audio_.running()) audio_.take_new_ssrc();
  text_.rebind();
  text_expected_by_ = kNever;
  last_text_arrival_ = {};
  if (sounds_since != kNever) sounds_since = internet_.now;
}

void Handset::stop() {
  stopped_at = internet_.now;
  audio_.stop();
  text_.stop();
  sounds_since = next_frame_ = next_copy_ = kNever;
}

void Handset::start() {
  starts_at_ = kNever;
  sounds_since = next_frame_ = internet_.now;
  audio_.start();
  if (!has_text_) return;
  text_.start();
  last_read_.reset();
  read_up_to_.clear();
  // One that goes on with its numbers goes on with its redundancy, which the bridge then counts on.
  if (habits.new_sequence || habits.new_ssrc || habits.new_timestamps) typed_.clear();
  if (habits.greets) type(std::string(codecs::t140::kBom));
}

void Handset::type(const std::string& keys, bool surely) {
  copies_owed_ = habits.redundant ? 2 : 1;
  send_text(keys, surely);
}

void Handset::send_text(std::string primary, bool surely) {
  const std::uint32_t now = text_.timestamp();
  std::vector<rtp::TextBlock> blocks(2 - typed_.size());
  for (const auto& [timestamp, bytes] : typed_)
    blocks.push_back({static_cast<std::uint16_t>(std::min<std::uint32_t>(now - timestamp, 16000)), bytes});
  blocks.push_back({0, primary});
  const rtp::PayloadType plain = habits.own_numbers ? 111 : 98;
  const std::string payload = habits.redundant ? rtp::write_red(blocks, plain) : primary;
  typed_.emplace_back(now, std::move(primary));
  if (typed_.size() > 2) typed_.erase(typed_.begin());
  next_copy_ = copies_owed_-- > 0 ? internet_.now + 300ms : kNever;

  // Nothing can show what went before the first packet of all.
  if (losing_ == 0 && internet_.chance(habits.loss)) losing_ = internet_.chance(0.3) ? 4 : 1;
  const bool first = packets_typed_++ == 0;
  std::vector<Duration> delays{internet_.chance(habits.loss) && !first && !surely ? 400ms : 0ms};
  if (internet_.chance(habits.loss)) delays.push_back(30ms);
  if (losing_ > 0 && !surely && !first) delays.clear();
  losing_ = std::max(losing_ - 1, 0);
  text_.send(!habits.redundant ? plain : habits.own_numbers ? 112 : 100, rtp::as_bytes(payload), now, delays);
}

void Handset::hear(const rtp::Packet& packet) {
  audio_.note_received(packet);
  std::array<std::int16_t, 1> sample{};
  codecs::g711_decode(codecs::Law::mu, packet.payload.last(1), sample);
  const int voices = (sample[0] + kLevel / 2) / kLevel;
  for (std::size_t voice = 0; voice < kVoices; ++voice) {
    if ((voices >> voice & 1) != 0) last_heard[voice] = internet_.now;
  }
}

void Handset::note_text_arrival(Bytes datagram) {
  last_text_arrival_ = internet_.now;
  text_expected_by_ = kNever;
  if (!offering_ || !has_text_ || internet_.now < offered_at_ + 10ms || habits.encrypts) return;
  const Bytes payload = rtp::parse_packet(datagram).value().payload;
  const std::string primary =
      habits.redundant ? rtp::parse_red(payload, habits.own_numbers ? 111 : 98).value().back().bytes
                       : std::string(rtp::as_text(payload));
  if (!text_.running() && !codecs::t140::clean(primary).empty()) complaint = "got text before its ACK";
}

void Handset::read(const rtp::Packet& packet) {
  // Never so much that redundancy could not make it good.
  if (habits.redundant && internet_.now > last_loss_ + 1s && internet_.chance(habits.loss)) {
    last_loss_ = internet_.now;
    return;
  }
  const bool first = !last_read_ || last_read_->first != packet.ssrc;
  const int step = first ? 0 : rtp::ahead(packet.sequence, last_read_->second);
  if (!first && step <= 0) return;
  last_read_ = {packet.ssrc, packet.sequence};
  text_.note_received(packet);
  std::vector<rtp::TextBlock> blocks{{0, std::string(rtp::as_text(packet.payload))}};
  if (habits.redundant) blocks = rtp::parse_red(packet.payload, habits.own_numbers ? 111 : 98).value();
  const std::uint64_t device = std::uint64_t{port_.address.port()} << 32;
  const std::uint32_t pane = habits.multiparty ? packet.csrc.value_or(0) : 0;
  if (step > std::ssize(blocks)) screen_.show(device, codecs::t140::kLossMark, internet_.now);
  for (std::size_t i = 0; i < blocks.size(); ++i) {
    const auto back = static_cast<int>(blocks.size() - 1 - i);
    const std::uint32_t sent = packet.timestamp - blocks[i].age;
    const bool is_new = habits.multiparty
                            ? !read_up_to_.contains(pane) || rtp::ahead(sent, read_up_to_[pane]) > 0
                            : first || back < step;
    if (!is_new || blocks[i].bytes.empty()) continue;
    read_up_to_[pane] = sent;
    if (back == 0 || !first || !habits.skips_first_copies)
      screen_.show(device | pane, codecs::t140::clean(blocks[i].bytes), internet_.now);
  }
}

Time Handset::deadline() const {
  return std::min({port_.timers.deadline(), starts_at_, next_frame_, next_copy_, next_report_});
}

void Handset::advance() {
  const Time now = internet_.now;
  port_.timers.advance(now);
  if (now >= starts_at_) start();
  if (now >= text_expected_by_) complaint = "got no text packet where it has listened all along";
  if (now >= next_copy_) {
    next_copy_ = kNever;
    if (text_.running()) send_text("", false);
  }
  if (now >= next_report_) {
    next_report_ = now + 2500ms + internet_.up_to(5s);
    audio_.report();
    text_.report();
  }
  if (now < next_frame_) return;
  next_frame_ += 20ms;
  std::array<std::int16_t, 160> pcm{};
  std::array<std::uint8_t, 160> payload{};
  pcm.fill(static_cast<std::int16_t>(kLevel << voice_));
  codecs::g711_encode(codecs::Law::mu, pcm, payload);
  audio_.send(0, payload, audio_.timestamp(), {0ms});
}

}  // namespace tercet::faults

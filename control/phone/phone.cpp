#include "control/phone/phone.hpp"

#include <algorithm>

namespace tercet::phone {
namespace {

using rtp::Medium;

constexpr rtp::PortRange kPorts{30000, 59999};
/// How long a hang-up waits for the far end to confirm it.
constexpr Duration kFarewell = 2s;
constexpr Duration kMediaTimeout = 30s;

}  // namespace

std::vector<Address> local_addresses(const PhoneSettings& settings) {
  if (settings.bind) return {settings.bind};
  const std::string& host = settings.proxy ? settings.proxy->host : settings.target.host;
  if (const std::optional<Address> remote = Address::from_host(host)) {
    const Address local = rtp::local_address_towards(*remote);
    if (!local) throw std::runtime_error("there is no route to " + host);
    return {local};
  }
  // A name may lead to either IP version.
  std::vector<Address> both;
  for (const bool v6 : {false, true}) {
    if (rtp::local_address_towards(Address::loopback(v6)))
      both.push_back(host == "localhost" ? Address::loopback(v6) : Address::any(v6));
  }
  return both;
}

sip::Invitation invitation(sip::UserAgent& agent, const Address& listening, const std::string& name,
                           const sip::Uri& target) {
  const sip::Uri own{.scheme = "sip",
                     .user = sip::lowercase(name),
                     .host = listening.is_any() ? "phone.invalid" : listening.host()};
  sip::Invitation result{agent.new_dialog(sip::NameAddress{name, own.address()}.to_string(), target)};
  result.dialog->contact_user = own.user;
  return result;
}

Phone::Phone(rtp::Loop& loop, PhoneSettings settings, PhoneOwner& owner)
    : loop_(loop),
      settings_(std::move(settings)),
      owner_(owner),
      network_(loop, {.listen = local_addresses(settings_), .tls = settings_.tls}),
      agent_({.product = "Tercet phone",
              .outbound_proxy = settings_.proxy,
              .credentials = settings_.credentials},
             network_, network_.timers(), tokens_, *this),
      negotiator_(settings_.capabilities, *this, tokens_),
      cname_(tokens_.text()),
      ports_(kPorts, tokens_.number()),
      farewell_(network_.timers()),
      watchdog_(network_.timers()),
      alarm_(loop, [this] { run_media(); }),
      before_sleep_(rtp::Handle::before_sleep(loop, [this] { alarm_.set(deadline()); })) {
  network_.attach(agent_);
  sip::Invitation call =
      invitation(agent_, network_.settings().listen.at(0), settings_.name, settings_.target);
  call.loads[sip::Load::everything] = settings_.extras;
  session_ = sip::Dialer::dial(agent_, std::move(call), *this);
  watch_far_end();
}

bool Phone::media_alive() const {
  return std::ranges::any_of(lines_, [](const auto& line) {
    return line && Clock::now() - line->session().last_heard() < kMediaTimeout;
  });
}

void Phone::watch_far_end() {
  watchdog_.start(kMediaTimeout, [this] {
    if (!media_alive()) session_->probe();
    watch_far_end();
  });
}

Phone::~Phone() { session_->hang_up(); }

void Phone::on_request(const sip::Incoming& request, const std::shared_ptr<sip::Dialog>& /*dialog*/) {
  agent_.respond(request, request.method() == "OPTIONS" ? 200 : request.method() == "INVITE" ? 486 : 481);
}

std::string Phone::make_offer(const sip::Flow& flow, bool everything) {
  local_ = flow.local;
  negotiator_.set_signalling_peer(flow.remote);
  return negotiator_.offer(everything);
}

bool Phone::on_answer(std::string_view sdp) {
  negotiator_.capabilities().peer_is_mixer = session_->dialog()->remote_is_focus;
  const bool usable = negotiator_.accept(sdp);
  if (session_->confirmed()) negotiator_.settle();
  return usable;
}

void Phone::on_progress(const sip::Message& response) {
  if (response.status == 180) owner_.on_ringing();
  if (response.succeeded()) owner_.on_connected();
}

void Phone::on_ended(const sip::Ending& ending) {
  finish(ending.cause == sip::Ending::Cause::hung_up ? "" : ending.detail);
}

void Phone::hang_up() {
  if (finish_by_) return;
  for (const Medium medium : rtp::kMedia) close(medium);
  session_->hang_up();
  finish("");
}

/// Tells the owner once our last requests have been answered.
void Phone::finish(std::string failure) {
  for (const Medium medium : rtp::kMedia) close(medium);
  if (!finish_by_) finish_by_ = timers().now() + kFarewell;
  farewell_.start(10ms, [this, why = std::move(failure)] {
    if (agent_.waiting() && timers().now() < finish_by_) {
      finish(why);
    } else {
      owner_.on_ended(why);
    }
  });
}

void Phone::hold(bool on) {
  negotiator_.set_hold(on);
  session_->reoffer();
}

bool Phone::type(std::string_view text) {
  if (text_) text_->type(text, Clock::now());
  return text_.has_value();
}

Writer Phone::writer(rtp::TextAuthor id) const {
  const std::string name = id && text_ ? text_->name_of(*id) : "";
  return {id, id && name.empty() ? "Party " + std::to_string(*id % 10000) : name};
}

std::optional<Address> Phone::open(rtp::StreamKey key, bool /*v6*/) {
  const Medium medium = key.medium;
  std::optional<rtp::SocketPair> sockets = ports_.open(local_, medium);
  if (!sockets) return std::nullopt;
  const auto tell = [this](rtp::Session::News news) {
    if (news != rtp::Session::News::wrong_certificate) return;
    watchdog_.start(0s, [this] { session_->fail("the DTLS certificate does not match its fingerprint"); });
  };
  const rtp::Session::Setup setup{medium,         tokens_.number(),    cname_,
                                  settings_.name, wall_clock_offset(), tell};
  lines_[medium] = std::make_unique<Line>(std::move(*sockets), setup, settings_.loss,
                                          settings_.loss_seed * 3 + static_cast<unsigned>(medium));
  return local_.with_port(lines_[medium]->port());
}

void Phone::configure(const rtp::StreamConfig& config) {
  const Time now = Clock::now();
  if (!lines_[config.medium()]) return;
  Line& line = *lines_[config.medium()];
  line.session().configure(config, now);
  if (const auto* audio = std::get_if<rtp::AudioFormat>(&config.format)) {
    if (!audio_) audio_.emplace(line.session(), counters_);
    audio_->configure(*audio, codecs::kFullRate);
    next_tick_ = std::min(next_tick_, now);
  } else if (const auto* text = std::get_if<rtp::TextFormat>(&config.format)) {
    if (!text_)
      text_.emplace(line.session(), [this](const rtp::ReceivedText& received) {
        owner_.on_text(writer(received.author), received);
      });
    text_->configure(*text, config.send, now);
  } else {
    if (!video_)
      video_.emplace(line.session(), settings_.camera,
                     [this](const codecs::CodedFrame& frame) { owner_.on_video(frame); });
    video_->configure(std::get<rtp::VideoFormat>(config.format), config.send, now);
  }
  line.start(loop_);
}

void Phone::close(rtp::StreamKey key) {
  const Medium medium = key.medium;
  if (!lines_[medium]) return;
  lines_[medium]->read();
  if (medium == Medium::text && text_) text_->flush(Clock::now());
  lines_[medium]->session().close(Clock::now());
  if (medium == Medium::audio) {
    audio_.reset();
    next_tick_ = kNever;
  }
  if (medium == Medium::text) {
    dropped_text_ = dropped_text_ || has_queued_text();
    text_.reset();
  }
  if (medium == Medium::video) video_.reset();
  ports_.release(lines_[medium]->port());
  lines_[medium].reset();
}

void Phone::tick_audio() {
  std::array<std::int16_t, mixer::kMaxFrame> heard{};
  std::array<std::int16_t, mixer::kMaxFrame> spoken{};
  const Time tick = std::exchange(next_tick_, next_tick_ + mixer::kTick);
  lines_[Medium::audio]->read();
  if (audio_ && !audio_->input().pull(tick, heard)) heard.fill(0);
  owner_.on_audio(heard, spoken, tick);
  const rtp::StreamConfig* config = negotiator_.agreed(Medium::audio);
  if (!audio_ || config == nullptr) return;
  audio_->keys().clear();
  if (config->send) audio_->output().push(spoken, tick);
}

void Phone::run_media() {
  const Time now = Clock::now();
  if (next_tick_ < now - 1s) next_tick_ = now;  // We were suspended.
  while (next_tick_ <= now) tick_audio();
  if (text_) text_->advance(now);
  if (video_) video_->advance(now);
  for (const auto& line : lines_) {
    if (line) line->session().advance(now);
  }
}

Time Phone::deadline() const {
  Time earliest =
      std::min({next_tick_, text_ ? text_->deadline() : kNever, video_ ? video_->deadline() : kNever});
  for (const auto& line : lines_) {
    if (line) earliest = std::min(earliest, line->session().deadline());
  }
  return earliest;
}

}  // namespace tercet::phone

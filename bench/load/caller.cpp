#include "bench/load/caller.hpp"

#include "codecs/t140.hpp"

namespace tercet::load {
namespace {

using rtp::Medium;

constexpr std::int64_t kTicksPerAudioRead = 15;
constexpr std::int64_t kTicksPerTextRead = 5;

sdp::Capabilities capabilities_of(const Plan& plan, int seat) {
  sdp::Capabilities capabilities = plan.phone.capabilities;
  const std::vector<codecs::AudioCodec>& all = plan.phone.capabilities.audio_codecs;
  capabilities.audio_codecs = {all[static_cast<std::size_t>(seat) % all.size()]};
  return capabilities;
}

}  // namespace

Caller::Caller(sip::UserAgent& agent, const Address& listening, Wiring& wiring, const Media& media,
               Stage& stage, Place place)
    : wiring_(wiring),
      media_(media),
      stage_(stage),
      place_(place),
      tokens_(agent.tokens()),
      negotiator_(capabilities_of(wiring.plan, place.seat), *this, agent.tokens()),
      patience_(agent.timers()) {
  const sip::Uri target = sip::Uri::parse(wiring.plan.uri(place.room, place.seat)).value();
  session_ =
      sip::Dialer::dial(agent, phone::invitation(agent, listening, party_name(place.seat), target), *this);
  patience_.start(kPatience, [this] { fail("no answer in 10 s"); });
}

std::string Caller::make_offer(const sip::Flow& flow, bool everything) {
  local_ = flow.local;
  negotiator_.set_signalling_peer(flow.remote);
  return negotiator_.offer(everything);
}

bool Caller::on_answer(std::string_view sdp) {
  negotiator_.capabilities().peer_is_mixer = session_->dialog()->remote_is_focus;
  const bool usable = negotiator_.accept(sdp);
  if (session_->confirmed()) negotiator_.settle();
  return usable;
}

void Caller::on_progress(const sip::Message& response) {
  if (!response.succeeded()) return;
  patience_.stop();
  Tally& tally = wiring_.tally;
  tally.setup.add(Clock::now() - dialled_);
  for (const Medium medium : rtp::kMedia) {
    if (!wiring_.plan.has(medium) || negotiator_.agreed(medium) != nullptr) continue;
    patience_.start(0s, [this, medium] { fail("the answer has no " + std::string(rtp::name_of(medium))); });
    return;
  }
  connected_ = true;
  ++tally.calls_connected;
}

void Caller::on_ended(const sip::Ending& ending) {
  fail(ending.cause == sip::Ending::Cause::hung_up ? "the bridge hung up" : ending.detail);
}

void Caller::fail(const std::string& cause) {
  if (over_) return;
  if (!finished_) {
    if (connected_) --wiring_.tally.calls_connected;
    wiring_.tally.fail(codecs::t140::printable(cause, 200));
  }
  hang_up();
}

void Caller::hang_up() {
  if (std::exchange(over_, true)) return;
  patience_.stop();
  for (const Medium medium : rtp::kMedia) close(medium);
  session_->hang_up();
}

std::optional<Address> Caller::open(rtp::StreamKey key, bool /*v6*/) {
  std::optional<rtp::SocketPair> sockets = wiring_.ports.open(local_, key.medium);
  if (!sockets) {
    wiring_.out_of_ports = true;
    return std::nullopt;
  }
  const Address address = local_.with_port(sockets->port);
  wires_[key.medium] =
      std::make_unique<Wire>(wiring_, std::move(*sockets),
                             rtp::Session::Setup{key.medium, tokens_.number(), tokens_.text(),
                                                 party_name(place_.seat), wall_clock_offset()},
                             place_.seed * (1 + 2 * key.index()));
  return address;
}

void Caller::configure(const rtp::StreamConfig& config) {
  Wire* wire = wires_[config.medium()].get();
  if (wire == nullptr) return;
  const Time now = wiring_.now = Clock::now();
  wire->configure(config, now);
  Tally& tally = wiring_.tally;
  if (const auto* audio = std::get_if<rtp::AudioFormat>(&config.format)) {
    if (!audio_) audio_.emplace(wire->session(), *media_.speech, stage_.audio, place_.seat, tally);
    audio_->configure(*audio);
    if (Recording* recording = place_.recording)
      audio_->tap([recording](const rtp::Packet& packet, codecs::AudioCodec codec) {
        recording->hear(packet, codec);
      });
  } else if (const auto* text = std::get_if<rtp::TextFormat>(&config.format)) {
    const TextProbe::Pace pace{wiring_.plan.keys_per_second, place_.seed};
    if (!text_) text_ = std::make_unique<TextProbe>(wire->session(), stage_.text, place_.seat, pace, tally);
    text_->configure(*text, config.send, now);
  } else {
    const int first_frame = static_cast<int>(place_.seed % Film::kFrameRate);
    if (!video_)
      video_ = std::make_unique<VideoProbe>(wire->session(), *media_.film, stage_.video, place_.seat,
                                            first_frame, tally);
    video_->configure(std::get<rtp::VideoFormat>(config.format));
  }
}

void Caller::close(rtp::StreamKey key) {
  if (!wires_[key.medium]) return;
  if (!over_ && connected_)
    patience_.start(0s,
                    [this, key] { fail("the bridge ended the " + std::string(rtp::name_of(key.medium))); });
  wires_[key.medium]->session().close(Clock::now());
  if (key.medium == Medium::audio) audio_.reset();
  if (key.medium == Medium::text) text_.reset();
  if (key.medium == Medium::video) video_.reset();
  wires_[key.medium].reset();
}

void Caller::tick(std::int64_t number) {
  const auto due = [&](std::int64_t every) {
    return (number + static_cast<std::int64_t>(place_.seed >> 40)) % every == 0;
  };
  if (audio_) {
    audio_->play(number, wiring_.now);
    if (place_.recording != nullptr && wiring_.tally.window.holds(wiring_.now))
      place_.recording->speak(stage_.audio.first_frame + number);
    if (due(kTicksPerAudioRead)) wires_[Medium::audio]->read();
  }
  if (text_) {
    text_->type(wiring_.now);
    if (!due(kTicksPerTextRead)) return;
    wires_[Medium::text]->read();
    text_->advance(wiring_.now);
  }
}

void Caller::prefetch(bool deep) const {
  if (!deep) {
    tercet::prefetch(this, &negotiator_);
  } else if (const Wire* wire = wires_[Medium::audio].get()) {
    tercet::prefetch(wire, sizeof *wire);
    tercet::prefetch(&stage_.audio, sizeof stage_.audio);
  }
}

void Caller::tick_video() {
  if (!video_) return;
  wires_[Medium::video]->read();
  video_->play(wiring_.now = Clock::now());
  wiring_.flush();
}

void Caller::finish() {
  finished_ = true;
  if (audio_) wires_[Medium::audio]->read();
  if (video_) wires_[Medium::video]->read();
  if (text_) wires_[Medium::text]->read();
  if (video_) video_->finish();
  if (text_) text_->finish(wiring_.now);
}

}  // namespace tercet::load

#include "control/sdp/negotiator.hpp"

#include <algorithm>

#include "control/sdp/loopback.hpp"

namespace tercet::sdp {
namespace {

using rtp::Medium;
using rtp::StreamKey;

/// Who gets the last ports.
constexpr std::array kByNeed{Medium::text, Medium::audio, Medium::video};

const MediaRules& rules_for(Medium medium) {
  return *std::array{&kAudioRules, &kVideoRules, &kTextRules}[static_cast<std::size_t>(medium)];
}

Media refused(const Media& media) {
  Media line{.kind = media.kind, .protocol = media.protocol, .format_list = media.format_list};
  if (media.format_list.empty() && !media.formats.empty())
    line.format_list = std::to_string(media.formats[0].type);
  if (media.has("mid")) line.attributes.push_back({"mid", std::string(media.get("mid"))});
  return line;
}

void place(Media& media, const Address& address) {
  media.port = address.port();
  media.host = address.host();
}

}  // namespace

Negotiator::Negotiator(Capabilities capabilities, StreamHost& host, sip::Tokens& tokens)
    : capabilities_(std::move(capabilities)),
      host_(host),
      tokens_(tokens),
      local_{.id = tokens.number() >> 33} {}

Keying::Context Negotiator::keying_context(StreamKey key, const rtp::Path& path) const {
  const rtp::StreamConfig* before = agreed(key);
  return {.policy = capabilities_.keying,
          .tokens = tokens_,
          .moved = before != nullptr && path.rtp && before->path.rtp != path.rtp,
          .behind_nat = path.rtp && path.rtp.is_private() && !path.rtp.same_host(signalling_),
          .urgent = host_.urgent()};
}

rtp::Path Negotiator::path_of(const Media& local, const Media& remote) const {
  rtp::Path path{
      .rtp = Address::from_host(remote.host, remote.port).value_or(signalling_.with_port(remote.port)),
      .rtcp_mux = local.has("rtcp-mux") && remote.has("rtcp-mux"),
      .signalling = signalling_};
  // A peer elsewhere cannot be on our loopback, and must not aim packets at it.
  if (path.rtp.is_loopback() && !signalling_.is_loopback()) path.rtp = signalling_.with_port(remote.port);
  if (path.rtp.is_any() || path.rtp.is_multicast()) {
    path.rtp = {};
    return path;
  }
  std::string_view rtcp = remote.get("rtcp");  // RFC 3605.
  const auto port = sip::to_number<std::uint16_t>(sip::take_word(rtcp))
                        .value_or(static_cast<std::uint16_t>(remote.port + 1));
  sip::take_word(rtcp);
  sip::take_word(rtcp);
  const Address host = Address::from_host(rtcp).value_or(path.rtp);
  path.rtcp =
      (host.is_any() || host.is_multicast() || host.is_loopback() != path.rtp.is_loopback() ? path.rtp : host)
          .with_port(port);
  return path;
}

std::optional<rtp::StreamConfig> Negotiator::agree(StreamKey key, const Media& local,
                                                   const Media& remote) const {
  std::optional<StreamFormat> format = rules_for(key.medium).agree(capabilities_, local, remote);
  if (!format) return std::nullopt;
  const rtp::Path path = path_of(local, remote);
  // An address of 0.0.0.0 is the old way to hold a call (RFC 3264 §8.4).
  return rtp::StreamConfig{.path = path,
                           .send = local.sends && remote.receives && path.rtp,
                           .receive = local.receives && remote.sends,
                           .format = std::move(*format),
                           .lane = key.lane};
}

/// Our answer to one m-line as `key`. If there is none, `why` may get a more telling reason.
std::optional<Negotiator::Candidate> Negotiator::consider(StreamKey key, const Description& offered,
                                                          std::size_t line, sip::Refusal& why) const {
  const Media& remote = offered.media[line];
  if (remote.port == 0 || !capabilities_.media[key.medium] ||
      !sip::same(remote.kind, rtp::name_of(key.medium)))
    return std::nullopt;
  if (key.lane > 0 && (!capabilities_.video_lanes || remote.get("content") == "slides" ||
                       (!remote.receives && !streams_[key])))
    return std::nullopt;
  Media local = refused(remote);
  local.sends = remote.receives;
  local.receives = remote.sends && !hold_ && key.lane == 0;
  if (remote.has("rtcp-mux")) local.attributes.push_back({"rtcp-mux", ""});
  rules_for(key.medium).answer(capabilities_, remote, local);
  std::optional<rtp::StreamConfig> config = agree(key, local, remote);
  if (!config) {
    why = {488, "Incompatible media format: use Opus, G722, PCMU, PCMA, H264 or t140", 305};
    return std::nullopt;
  }
  const Address& current = streams_[key] ? streams_[key]->address : signalling_;
  const bool v6 = (config->path.rtp ? config->path.rtp : current).is_v6();
  if (!host_.reaches(v6)) {
    why = {488, "Incompatible network address formats: we do not listen on that IP version", 301};
    return std::nullopt;
  }
  Keying keying = streams_[key] ? streams_[key]->keying : Keying();
  if (const std::string obstacle = keying.answer(remote, local, keying_context(key, config->path));
      !obstacle.empty()) {
    why = {488, "Incompatible media format: " + obstacle, 305};
    return std::nullopt;
  }
  config->security = keying.security();
  const Terms& terms = capabilities_.terms;
  if (key.lane == 0) answer_languages(terms.languages[key.medium], remote, local);
  if (key.lane == 0 && terms.loopback) config->loopback = answer_loopback(remote, local);
  if (config->loopback) {
    config->loopback->limit = *terms.loopback;
    // Text that is looped back as media goes through the mixer, which can then add text of its own.
    if (key.medium == Medium::text && config->loopback->kind == rtp::Loopback::Kind::media)
      config->loopback.reset();
  }
  return Candidate{line, std::move(local), std::move(*config), std::move(keying), v6};
}

/// Gives each stream an m-line: the one it has, or else the first free one that fits.
auto Negotiator::choose(const Description& offered, sip::Refusal& why) const
    -> rtp::PerStream<std::optional<Candidate>> {
  rtp::PerStream<std::optional<Candidate>> chosen;
  std::vector<bool> taken(offered.media.size());
  const auto attempt = [&](StreamKey key, std::size_t line) {
    if (chosen[key] || line >= taken.size() || taken[line]) return;
    chosen[key] = consider(key, offered, line, why);
    taken[line] = chosen[key].has_value();
  };
  for (const StreamKey key : rtp::kStreams) {
    if (const std::optional<Stream>& current = streams_[key]) attempt(key, current->line);
  }
  // Only the first video lane receives, so it goes to the line that has the peer's camera.
  for (std::size_t line = 0; line < taken.size(); ++line) {
    if (offered.media[line].sends && offered.media[line].get("content") != "slides")
      attempt(Medium::video, line);
  }
  for (const StreamKey key : rtp::kStreams) {
    for (std::size_t line = 0; line < taken.size(); ++line) attempt(key, line);
  }
  return chosen;
}

sip::Answer Negotiator::answer(std::string_view offer) {
  std::string error;
  const std::optional<Description> offered = Description::parse(offer, error);
  if (!offered) return {.refusal = sip::Refusal{400, error}};

  sip::Refusal why{488, "Media type not available: offer audio, video or text", 304};
  rtp::PerStream<std::optional<Candidate>> chosen = choose(*offered, why);
  const auto any_chosen = [&] {
    return std::ranges::any_of(chosen, [](const auto& each) { return each.has_value(); });
  };
  // A controller may set up a call with no m-line, and bring the media later (RFC 3725 §4.4).
  const bool drops_all =
      (local_.version > 0 || offered->media.empty()) &&
      std::ranges::all_of(offered->media, [](const Media& each) { return each.port == 0; });
  if (!any_chosen() && !drops_all) return {.refusal = why};

  // A phone that asks for T.38 in place of its audio goes on with the audio if it is refused. Port 0 says
  // that it wants none.
  for (const Medium medium : {Medium::audio, Medium::text}) {
    const std::optional<Stream>& stream = streams_[medium];
    if (!stream || !stream->config || chosen[medium] || stream->line >= offered->media.size()) continue;
    const auto has_line = [&](const auto& each) { return each && each->line == stream->line; };
    if (offered->media[stream->line].port != 0 && std::ranges::none_of(chosen, has_line))
      return {.refusal = why};
  }

  // Short of ports, a call with fewer media is better than none.
  const auto bind = [&](StreamKey key) {
    if (chosen[key] && open(key, chosen[key]->v6) == nullptr) chosen[key].reset();
  };
  std::ranges::for_each(kByNeed, bind);
  std::ranges::for_each(rtp::kStreams, bind);
  if (!any_chosen() && !drops_all) return {.refusal = sip::busy("no media ports are free")};

  std::vector<Media> media;
  std::ranges::transform(offered->media, std::back_inserter(media), refused);
  for (const StreamKey key : rtp::kStreams) {
    std::optional<Candidate>& candidate = chosen[key];
    std::optional<Stream>& stream = streams_[key];
    if (!candidate || !stream) {
      close(key);
      continue;
    }
    stream->line = candidate->line;
    stream->keying = candidate->keying;
    place(media[candidate->line] = std::move(candidate->local), stream->address);
    apply(*stream, candidate->config);
  }
  for (std::size_t line = 0; line < media.size(); ++line) numbers_[line].remember(offered->media[line]);
  languages_ = read_languages(*offered);
  return {.sdp = publish(std::move(media))};
}

std::string Negotiator::offer(bool everything) {
  std::vector<Media> media;
  std::ranges::transform(local_.media, std::back_inserter(media), refused);
  rtp::PerStream<bool> added{};
  for (const Medium medium : kByNeed) {
    if (everything && !streams_[medium] && capabilities_.media[medium] && capabilities_.terms.offered[medium])
      added[medium] = open(medium, signalling_.is_v6()) != nullptr;
  }
  for (const StreamKey key : rtp::kStreams) {
    const bool is_new = added[key];
    if (!capabilities_.media[key.medium] || !streams_[key]) continue;
    const bool settled = !is_new && streams_[key]->config;
    Stream* stream = open(key, (settled ? streams_[key]->address : signalling_).is_v6());
    if (stream == nullptr) continue;
    if (is_new) {
      const auto unused = std::ranges::find_if(local_.media, [&](const Media& line) {
        return line.port == 0 && line.kind == rtp::name_of(key.medium);
      });
      stream->line = unused != local_.media.end() ? static_cast<std::size_t>(unused - local_.media.begin())
                                                  : media.size();
      if (stream->line == media.size()) media.emplace_back();
      media[stream->line] = {.kind = std::string(rtp::name_of(key.medium)), .protocol = "RTP/AVP"};
    }
    Media& line = media[stream->line];
    if (settled && !everything) {
      line = local_.media[stream->line];
    } else {
      if (!is_new) line.formats = local_.media[stream->line].formats;
      line.attributes.push_back({"rtcp-mux", ""});
      line.numbers = numbers_[stream->line];
      rules_for(key.medium).offer(capabilities_, line);
      if (key.lane == 0) offer_languages(capabilities_.terms.languages[key.medium], line);
    }
    stream->keying.offer(line, keying_context(key, {}));
    // An offer says what we want, not what the peer's hold has left of it (RFC 6337 §5.3).
    line.sends = true;
    line.receives = !hold_ && key.lane == 0;
    place(line, stream->address);
  }
  return std::ranges::any_of(media, [](const Media& line) { return line.port != 0; }) || !everything
             ? publish(std::move(media))
             : "";
}

bool Negotiator::accept(std::string_view answer) {
  std::string error;
  const std::optional<Description> answered = Description::parse(answer, error);
  if (!answered) return false;
  languages_ = read_languages(*answered);
  bool any = std::ranges::none_of(local_.media, [](const Media& line) { return line.port != 0; });
  for (const StreamKey key : rtp::kStreams) {
    std::optional<Stream>& stream = streams_[key];
    if (!stream) continue;
    // Answers should keep the order of the offer, but some leave out the lines they refuse.
    const auto fits = [&](const Media& line) { return sip::same(line.kind, rtp::name_of(key.medium)); };
    const bool in_place = stream->line < answered->media.size() && fits(answered->media[stream->line]);
    const auto remote = in_place       ? answered->media.begin() + static_cast<std::ptrdiff_t>(stream->line)
                        : key.lane > 0 ? answered->media.end()
                                       : std::ranges::find_if(answered->media, fits);
    if (remote != answered->media.end() && remote->port != 0) numbers_[stream->line].remember(*remote);
    const Media& local = local_.media[stream->line];
    const bool accepted = remote != answered->media.end() && remote->port != 0 &&
                          stream->keying.accept(local, *remote, keying_context(key, {}));
    std::optional<rtp::StreamConfig> config = accepted ? agree(key, local, *remote) : std::nullopt;
    if (config) {
      config->security = stream->keying.security();
      apply(*stream, *config);
    } else {
      stream->config.reset();
    }
    any = any || config;
  }
  return any;
}

void Negotiator::forget_keys() {
  for (std::optional<Stream>& stream : streams_) {
    if (stream) stream->keying = {};
  }
}

void Negotiator::reopen() {
  for (const StreamKey key : rtp::kStreams) {
    std::optional<Stream>& stream = streams_[key];
    const std::optional<Address> address = stream ? host_.open(key, stream->address.is_v6()) : std::nullopt;
    if (!stream || !address) {
      stream.reset();
      continue;
    }
    stream->address = *address;
    if (stream->config) host_.configure(*stream->config);
  }
}

void Negotiator::settle() {
  for (const StreamKey key : rtp::kStreams) {
    if (!streams_[key] || streams_[key]->config) continue;
    Media& line = local_.media[streams_[key]->line];
    line = refused(line);
    close(key);
  }
}

const rtp::StreamConfig* Negotiator::agreed(StreamKey key) const {
  const std::optional<Stream>& stream = streams_[key];
  return stream && stream->config ? &*stream->config : nullptr;
}

std::string_view codec_name(const rtp::StreamConfig& config) {
  if (const auto* audio = std::get_if<rtp::AudioFormat>(&config.format))
    return codecs::info(audio->codec).name;
  if (const auto* video = std::get_if<rtp::VideoFormat>(&config.format))
    return video->codec == codecs::VideoCodec::h264 ? "H264" : "H263";
  return "t140";
}

std::string Negotiator::summary() const {
  std::string text;
  for (const Medium medium : rtp::kMedia) {
    const rtp::StreamConfig* config = agreed(medium);
    if (config == nullptr) continue;
    text.append(text.empty() ? "" : ", ").append(rtp::name_of(medium)).append(" ");
    const auto* t140 = std::get_if<rtp::TextFormat>(&config->format);
    text += t140 == nullptr ? codec_name(*config) : t140->multiparty ? "multiparty" : "one stream";
    if (const std::string security = describe(config->security); !security.empty()) text += " " + security;
  }
  return text.empty() ? "no media yet" : text;
}

Negotiator::Stream* Negotiator::open(StreamKey key, bool v6) {
  std::optional<Stream>& stream = streams_[key];
  if (stream && stream->address.is_v6() == v6) return &*stream;
  const std::size_t line = stream ? stream->line : 0;
  close(key);
  const std::optional<Address> address = host_.open(key, v6);
  return address ? &stream.emplace(Stream{line, *address}) : nullptr;
}

void Negotiator::apply(Stream& stream, const rtp::StreamConfig& config) {
  if (stream.config == config) return;
  stream.config = config;
  host_.configure(config);
}

void Negotiator::close(StreamKey key) {
  if (std::exchange(streams_[key], std::nullopt)) host_.close(key);
}

std::string Negotiator::publish(std::vector<Media> media) {
  const auto first = std::ranges::find_if(media, [](const Media& line) { return line.port != 0; });
  if (local_.host.empty()) local_.host = first != media.end() ? first->host : std::string(kNoHost);
  for (std::size_t line = 0; line < media.size(); ++line) numbers_[line].remember(media[line]);
  local_.media = std::move(media);
  // The version moves only if something else does (RFC 3264 §8).
  if (local_.to_string() != published_) ++local_.version;
  return published_ = local_.to_string();
}

}  // namespace tercet::sdp

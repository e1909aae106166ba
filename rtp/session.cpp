#include "rtp/session.hpp"

#include <algorithm>

#include "rtp/secure/protection.hpp"

namespace tercet::rtp {
namespace {

constexpr Duration kFirstReport = 500ms;
/// Reports come 0.5 to 1.5 times this apart. For two members RFC 3550 §6.2 allows it down to 90 kbit/s, and
/// below that it stays under 300 bit/s.
constexpr Duration kReportInterval = 4s;
/// While video flows, its sender needs them more often to follow the link.
constexpr Duration kVideoReportInterval = 1s;
constexpr Duration kQualityInterval = 2s;
constexpr int kOldestRepair = 1024;
constexpr std::uint64_t kSecondsFrom1900To1970 = 2208988800;

std::uint64_t ntp_time(Duration since_1970) {
  const auto seconds = static_cast<std::uint64_t>(since_1970 / 1s) + kSecondsFrom1900To1970;
  return seconds << 32 | (static_cast<std::uint64_t>((since_1970 % 1s).count()) << 32) / 1'000'000'000;
}

}  // namespace

Session::Session(Setup setup, Link& link, TrafficCounters& counters)
    : link_(link),
      counters_(counters),
      watch_(setup.medium),
      continuity_(setup.medium),
      latch_(setup.medium == Medium::text, link.strays()),
      setup_(std::move(setup)) {
  std::mt19937_64 numbers(setup_.seed);
  ssrc_ = static_cast<std::uint32_t>(numbers()) | 1;
  // Far below the wrap, which some text receivers misread and which SRTP must not meet unawares.
  sequence_ = static_cast<std::uint16_t>(1000 + numbers() % 16000);
  rtx_sequence_ = sequence_;
  first_timestamp_ = static_cast<std::uint32_t>(numbers()) >> 2;
  random_.seed(static_cast<std::uint32_t>(numbers()));
}

Session::~Session() = default;

/// Receivers differ on what a new key does to the rollover counter, but all start a new SSRC from zero.
void Session::take_new_ssrc() {
  ssrc_ = static_cast<std::uint32_t>(random_() << 1 | 1);
  packets_sent_ = octets_sent_ = 0;
  packets_at_reports_ = {};
}

void Session::expect_restart(Time now) {
  continuity_.expect_restart(now);
  latch_.expect_restart(now);
  if (protection_) protection_->expect_restart();
}

void Session::configure(const StreamConfig& config, Time now) {
  if (clock_rate_ != 0) expect_restart(now);
  latch_.configure(config.path, now);
  if (pinned_) update_pin(now);
  if (std::holds_alternative<std::monostate>(config.security)) {
    protection_.reset();
  } else {
    if (!protection_) protection_ = std::make_unique<Protection>(link_, ssrc_, [this] { take_new_ssrc(); });
    protection_->configure(config.security, config.path, now);
  }
  known_types_.reset();
  untimed_types_.reset();
  noise_types_.reset();
  if (const auto* audio = std::get_if<AudioFormat>(&config.format)) {
    clock_rate_ = codecs::info(audio->codec).clock_rate;
    for (const auto& incoming : audio->incoming) {
      known_types_.set(incoming.type);
      untimed_types_.set(incoming.type, incoming.kind == AudioFormat::Incoming::Kind::dtmf);
      noise_types_.set(incoming.type, incoming.kind == AudioFormat::Incoming::Kind::comfort_noise);
    }
  } else if (const auto* text = std::get_if<TextFormat>(&config.format)) {
    clock_rate_ = 1000;
    for (const TextFormat::Types& types : {text->receive, text->send})
      known_types_.set(types.t140).set(types.red.value_or(types.t140));
  } else {
    clock_rate_ = 90000;
    const auto& video = std::get<VideoFormat>(config.format);
    known_types_.set(video.receive_type).set(video.second_receive_type.value_or(video.receive_type));
    known_types_.set(video.send_type);
    rtx_send_type_ = video.rtx_send_type;
    rtx_receive_type_ = video.rtx_receive_type;
    repaired_type_ = video.receive_type;
    numbering_id_ = video.numbering_id;
    orientation_id_ = video.orientation_id;
  }
  continuity_.set_clock_rate(clock_rate_);
  // A phone that holds need send nothing, whatever it says.
  watch_.expect(config.receive && config.send && setup_.tell, now);
  tell_of_trouble();
  next_report_ = std::min(next_report_, now + kFirstReport);
}

void Session::receive(Channel channel, const Datagram& datagram) {
  const bool rtcp = channel == Channel::rtcp || is_rtcp(datagram.bytes);
  const bool taken = protection_ ? receive_protected(channel, datagram, rtcp)
                     : rtcp      ? receive_rtcp(datagram)
                                 : receive_rtp(datagram);
  (taken ? counters_.received : counters_.rejected).add();
}

bool Session::receive_protected(Channel channel, const Datagram& datagram, bool rtcp) {
  if (is_dtls(datagram.bytes)) {
    const bool taken = protection_->receive_handshake(channel, datagram);
    if (protection_->take_wrong_certificate() && setup_.tell) setup_.tell(News::wrong_certificate);
    return taken;
  }
  const std::optional<std::size_t> size =
      protection_->unprotect(channel, datagram, rtcp, latch_.may_be_peer(datagram.from, datagram.arrival));
  if (!size && !rtcp) note_refusal(datagram, true);
  if (!size) return false;
  const Datagram plain{datagram.bytes.first(*size), datagram.from, datagram.arrival};
  return rtcp ? receive_rtcp(plain) : receive_rtp(plain);
}

void Session::note_refusal(const Datagram& datagram, bool undecipherable) {
  const Bytes bytes = datagram.bytes;
  if (bytes.size() < 12 || bytes[0] >> 6 != 2 || !known_types_[bytes[1] & 0x7F]) return;
  const std::uint32_t ssrc = read32(&bytes[8]);
  if (!latch_.may_be_peer(datagram.from, datagram.arrival) ||
      (datagram.from != latch_.destination() && latch_.stray(datagram.from, ssrc)) ||
      continuity_.may_be_copy(ssrc, read16(&bytes[2]), datagram.arrival))
    return;
  watch_.on_refused(datagram.arrival);
  tell_of_trouble();
  if (undecipherable && datagram.from == latch_.destination()) handler_->on_undecipherable(datagram.arrival);
}

void Session::tell_of_peer(std::uint32_t ssrc) {
  if (last_heard_ < next_telling_) return;
  next_telling_ = last_heard_ + 500ms;  // However fast the peer changes it.
  told_ssrc_ = ssrc;
  if (setup_.tell) setup_.tell(News::peer_ssrc);
}

bool Session::receive_rtp(const Datagram& datagram) {
  std::optional<Packet> packet = parse_packet(datagram.bytes);
  if (!packet) return false;
  if (orientation_id_ != 0) {
    if (const Bytes turned = find_extension(datagram.bytes, orientation_id_); !turned.empty())
      packet->quarter_turns = turned[0] & 3;
  }
  const bool known = known_types_[packet->payload_type];
  if (!known && (packet->payload_type == rtx_receive_type_ || packet->payload_type == rtx_send_type_))
    return receive_repair(*packet, datagram);
  const Latch::Proof proof = !known                                        ? Latch::Proof::none
                             : protection_ && protection_->authenticates() ? Latch::Proof::authenticated
                                                                           : Latch::Proof::known_type;
  const std::optional<Address> before =
      datagram.from != latch_.destination() ? std::optional(latch_.destination()) : std::nullopt;
  if (!latch_.admit(*packet, proof, datagram.from, datagram.arrival)) {
    note_refusal(datagram, false);
    return false;
  }
  if (latch_.take_news()) link_.found_peer(Strays::mark(datagram.from, packet->ssrc));
  last_heard_ = datagram.arrival;
  if (witness_ != nullptr)
    witness_->on_datagram(Channel::rtp, false, datagram.bytes, datagram.from, last_heard_);
  heard_at_destination_ = !before || datagram.from == latch_.destination();
  if (before && before != latch_.destination()) handler_->on_redirect();
  const bool timed = known && !untimed_types_[packet->payload_type];
  const bool noise = noise_types_[packet->payload_type];
  if (known) watch_.on_taken(noise, datagram.arrival);
  // Text is kept alive by packets of any type.
  if (!known && setup_.medium != Medium::text) watch_.on_refused(datagram.arrival);
  tell_of_trouble();

  const Continuity::Verdict verdict = continuity_.place(*packet, timed && !noise, datagram.arrival);
  if (verdict == Continuity::Verdict::restarts) handler_->on_restart();
  if (verdict == Continuity::Verdict::former && setup_.medium != Medium::text) return true;
  if (verdict == Continuity::Verdict::goes_on || verdict == Continuity::Verdict::restarts) {
    if (heard_at_destination_) latch_.go_on_from(continuity_.sequence());
    reception_.on_packet(*packet, datagram.arrival, timed ? clock_rate_ : 0);
    if (known && packet->ssrc != told_ssrc_) tell_of_peer(packet->ssrc);
  }
  handler_->on_packet(*packet, datagram.arrival);
  return true;
}

/// It has an SSRC and numbers of its own, which say nothing about where the peer is or whether it has
/// restarted.
bool Session::receive_repair(Packet& packet, const Datagram& datagram) {
  if (datagram.from != latch_.destination() || !reception_.ssrc()) return false;
  if (packet.payload.size() <= 2) return true;  // Padding, by which a sender tries the link.
  packet.sequence = read16(packet.payload.data());
  packet.payload = packet.payload.subspan(2);
  packet.payload_type = repaired_type_;
  packet.ssrc = reception_.ssrc().value_or(0);
  packet.series = continuity_.series();
  const int age = ahead(continuity_.sequence(), packet.sequence);
  if (age <= 0 || age > kOldestRepair) return true;
  if (witness_ != nullptr) {
    std::array<std::uint8_t, kMaxHeader + kMaxDatagram> original;
    witness_->on_datagram(Channel::rtp, false, {original.data(), write_packet(packet, original)},
                          datagram.from, datagram.arrival);
  }
  handler_->on_packet(packet, datagram.arrival);
  return true;
}

bool Session::receive_rtcp(const Datagram& datagram) {
  const std::optional<std::uint32_t> sender = rtcp_sender(datagram.bytes);
  const Address before = latch_.destination();
  if (!sender || !latch_.admit_rtcp(*sender, datagram.from, datagram.arrival)) return false;
  if (latch_.take_news()) link_.found_peer(Strays::mark(datagram.from, *sender));
  last_heard_ = datagram.arrival;
  if (witness_ != nullptr)
    witness_->on_datagram(rtcp_mux() ? Channel::rtp : Channel::rtcp, false, datagram.bytes, datagram.from,
                          last_heard_);
  reporter_ = *sender;
  watch_.on_report(datagram.arrival);
  tell_of_trouble();
  handler_->on_rtcp();
  read_rtcp(datagram.bytes, *this);
  if (before != latch_.destination()) handler_->on_redirect();
  return true;
}

void Session::on_sender_info(std::uint32_t ssrc, const SenderInfo& info) {
  if (ssrc == reception_.ssrc()) reception_.on_sender_info(info, last_heard_);
  handler_->on_sender_info(ssrc, info);
}

void Session::note_quality(const ReportBlock& block, std::optional<Quality::Direction>& direction) {
  direction = {std::max(block.total_lost, 0), static_cast<float>(block.fraction_lost) / 256,
               Duration(1s) * block.jitter / clock_rate_};
  quality_is_new_ = true;
}

void Session::on_report(const ReportBlock& block) {
  if (block.ssrc != ssrc_) return;
  note_quality(block, quality_.to_peer);
  // In 65536ths of a second (RFC 3550 §6.4.1). Rounding can put a very short trip below zero.
  const auto now =
      static_cast<std::uint32_t>(ntp_time(last_heard_.time_since_epoch() + setup_.wall_clock) >> 16);
  const std::int64_t trip = ahead(now, block.last_report + block.delay_since_report);
  if (block.last_report != 0) quality_.round_trip = Duration(1s) * std::max<std::int64_t>(trip, 0) / 65536;
  handler_->on_report(block);
}

void Session::on_keyframe_request(std::optional<std::uint8_t> fir_number) {
  // A FIR with the number of the last is a repeat of it (RFC 5104 §4.3.1.2).
  if (fir_number && fir_number == peer_fir_number_) return;
  if (fir_number) peer_fir_number_ = fir_number;
  handler_->on_keyframe_request(fir_number);
}

void Session::on_bitrate_limit(BitrateLimit kind, int bitrate) {
  handler_->on_bitrate_limit(kind, bitrate);
  if (kind != BitrateLimit::tmmbr || setup_.medium != Medium::video) return;
  RtcpWriter writer = begin_report(last_heard_);
  writer.tmmbn(reporter_, bitrate);
  send_rtcp(writer);
}

void Session::send(Packet packet, std::uint32_t clock_now, Time now) {
  if (!can_send()) return;
  packet.sequence = sequence_++;
  ++packets_sent_;
  octets_sent_ += static_cast<std::uint32_t>(packet.payload.size());
  clock_reading_ = clock_now;
  clock_read_at_ = now;
  transmit(packet, ssrc_, latch_.second_destination());
}

void Session::resend(Packet packet) { transmit(packet, ssrc_, latch_.second_destination()); }

void Session::repair(Packet packet) {
  if (!rtx_send_type_) {
    resend(packet);
    return;
  }
  std::array<std::uint8_t, 2 + kMaxDatagram> payload;
  write16(payload.data(), std::exchange(packet.sequence, rtx_sequence_++));
  std::ranges::copy(packet.payload, &payload[2]);
  packet.payload = {payload.data(), 2 + packet.payload.size()};
  packet.payload_type = *rtx_send_type_;
  transmit(packet, rtx_ssrc(), latch_.second_destination());
}

void Session::forward(Packet packet) { transmit(packet, ssrc_, nullptr); }

void Session::transmit(Packet& packet, std::uint32_t ssrc, const Address* second) {
  if (!latch_.destination() || packet.payload.size() > kMaxDatagram) return;
  packet.ssrc = ssrc;
  alignas(8) std::array<std::uint8_t, kMaxHeader + kMaxDatagram + kMaxSrtpTrailer> buffer;
  std::size_t size = write_packet(packet, buffer);
  if (numbering_id_ != 0 && ssrc == ssrc_) size = add_numbering(buffer, size, numbering_id_);
  if (shows_sent_)
    witness_->on_datagram(Channel::rtp, true, {buffer.data(), size}, latch_.destination(), clock_read_at_);
  if (protection_) size = protection_->protect(Channel::rtp, buffer.data(), size, false);
  if (size == 0) return;
  const Bytes bytes(buffer.data(), size);
  link_.send(Channel::rtp, bytes, latch_.destination());
  if (second != nullptr) link_.send(Channel::rtp, bytes, *second);
  counters_.sent.add();
}

RtcpWriter Session::begin_report(Time now) {
  std::optional<SenderInfo> sender;
  if (packets_sent_ != packets_at_reports_[0]) {  // Sent since the report before last (RFC 3550 §6.4).
    sender = {ntp_time(now.time_since_epoch() + setup_.wall_clock),
              clock_reading_ + static_cast<std::uint32_t>(to_ticks(now - clock_read_at_, clock_rate_)),
              packets_sent_, octets_sent_};
  }
  RtcpWriter writer(ssrc_);
  const std::optional<ReportBlock> block = reception_.report(now);
  if (block) note_quality(*block, quality_.from_peer);
  writer.report(sender, block);
  writer.describe({ssrc_, setup_.cname, setup_.name});
  if (rtx_send_type_) writer.describe({rtx_ssrc(), setup_.cname});  // RFC 4588 §5.3.
  handler_->describe_sources(writer);
  return writer;
}

void Session::send_rtcp(const RtcpWriter& writer) {
  const Channel channel = rtcp_mux() ? Channel::rtp : Channel::rtcp;
  const Address to = latch_.rtcp_destination();
  alignas(8) std::array<std::uint8_t, kMaxPayload + kMaxSrtpTrailer> buffer;
  std::size_t size = writer.bytes().size();
  std::ranges::copy(writer.bytes(), buffer.begin());
  if (protection_) size = protection_->protect(channel, buffer.data(), size, true);
  if (!to || size == 0 || latch_.unaddressed()) return;
  link_.send(channel, {buffer.data(), size}, to);
  const Address& signalled = rtcp_mux() ? latch_.path().rtp : latch_.path().rtcp;
  if (latch_.second_destination() != nullptr && to != signalled)
    link_.send(channel, {buffer.data(), size}, signalled);
  counters_.sent.add();
}

void Session::send_report(Time now) { send_rtcp(begin_report(now)); }

void Session::request_keyframe(bool as_fir, Time now) {
  if (!reception_.ssrc()) return;
  const std::uint32_t target = *reception_.ssrc();
  RtcpWriter writer = begin_report(now);
  if (as_fir) {
    writer.fir(target, fir_number_++);
  } else {
    writer.pli(target);
  }
  send_rtcp(writer);
}

void Session::request_packets(std::span<const std::uint16_t> missing, Time now) {
  RtcpWriter writer = begin_report(now);
  writer.nack(reception_.ssrc().value_or(0), missing);
  send_rtcp(writer);
}

void Session::request_bitrate(BitrateLimit kind, int bitrate, Time now) {
  RtcpWriter writer = begin_report(now);
  writer.limit(kind, reception_.ssrc().value_or(0), bitrate);
  send_rtcp(writer);
}

void Session::close(Time now) {
  if (next_report_ == kNever) return;
  RtcpWriter writer = begin_report(now);
  writer.bye();
  send_rtcp(writer);
  next_report_ = kNever;
}

void Session::update_pin(Time now) {
  const Address steady = latch_.steady_peer(now);
  if (steady == pinned_) return;
  pinned_ = steady;
  link_.pin(pinned_);
}

bool Session::can_send() const { return !protection_ || protection_->can_send(); }

Time Session::deadline() const {
  return std::min({next_report_, watch_.deadline(), protection_ ? protection_->deadline() : kNever});
}

void Session::advance(Time now) {
  if (protection_) protection_->advance(now);
  if (now >= watch_.deadline()) {
    watch_.advance(now);
    tell_of_trouble();
  }
  if (now < next_report_) return;
  send_report(now);
  if (now >= next_quality_ && std::exchange(quality_is_new_, false) && setup_.tell) {
    next_quality_ = now + kQualityInterval;
    setup_.tell(News::quality);
  }
  const bool video_flows =
      setup_.medium == Medium::video && now - std::max(last_heard_, clock_read_at_) < kVideoReportInterval;
  const Duration interval = video_flows ? kVideoReportInterval : kReportInterval;
  packets_at_reports_ = {packets_at_reports_[1], packets_sent_};
  next_report_ = round_up(now + interval * static_cast<int>(500 + random_() % 1000) / 1000, kLazyGrid);
}

}  // namespace tercet::rtp

#include "tests/faults/handset_line.hpp"

#include "control/sip/syntax.hpp"

namespace tercet::faults {
namespace {

constexpr std::string_view kBase64 = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
constexpr std::size_t kKeyLetters = 40;

rtp::SrtpKey key_from(std::string_view letters) {
  rtp::SrtpKey key;
  for (std::size_t at = 0; at < kKeyLetters; at += 4) {
    std::size_t bits = 0;
    for (const char letter : letters.substr(at, 4)) bits = bits << 6 | kBase64.find(letter);
    for (const int shift : {16, 8, 0}) key.material.push_back(static_cast<std::uint8_t>(bits >> shift));
  }
  return key;
}

std::string letters_of(const rtp::SrtpKey& key) {
  std::string letters;
  for (std::size_t at = 0; at < key.material.size(); at += 3) {
    const int bits = key.material[at] << 16 | key.material[at + 1] << 8 | key.material[at + 2];
    for (const int shift : {18, 12, 6, 0}) letters += kBase64[static_cast<std::size_t>(bits >> shift & 63)];
  }
  return letters;
}

rtp::SrtpKey random_key(Internet& dice) {
  rtp::SrtpKey key;
  while (key.material.size() < kKeyLetters * 3 / 4)
    key.material.push_back(static_cast<std::uint8_t>(dice.random()));
  return key;
}

Address above(const Address& address) {
  return address.with_port(static_cast<std::uint16_t>(address.port() + 1));
}

}  // namespace

HandsetLine::HandsetLine(Internet& internet, const Habits& habits, int clock_rate, OnPacket on_packet)
    : internet_(internet),
      habits_(habits),
      clock_rate_(clock_rate),
      on_packet_(std::move(on_packet)),
      named_(internet.new_address()),
      outside_(habits.behind_nat ? internet.new_address() : named_),
      ssrc_(static_cast<std::uint32_t>(internet.random())),
      epoch_(internet.now),
      own_key_(random_key(internet)) {
  if (!habits.behind_nat) open_port();
}

void HandsetLine::open_port() {
  port_is_open_ = true;
  internet_.bind(outside_, [this](std::vector<std::uint8_t>& bytes, const Address& /*from*/) {
    if (rtp::is_rtcp(bytes)) return;
    if (on_arrival) on_arrival(bytes);
    if (!running_) return;
    if (habits_.encrypts) bytes.resize(unprotector_.unprotect(bytes, false, internet_.now).value_or(0));
    if (const std::optional<rtp::Packet> packet = rtp::parse_packet(bytes)) on_packet_(*packet);
  });
}

void HandsetLine::close_port() {
  if (std::exchange(port_is_open_, false)) internet_.unbind(outside_);
}

void HandsetLine::rebind() {
  if (!habits_.behind_nat) return;
  close_port();
  outside_ = internet_.new_address();
}

void HandsetLine::prepare_restart() {
  if (habits_.new_key) own_key_ = random_key(internet_);
  // Behind NAT, a new socket may be the NAT's news alone.
  if (habits_.new_port && (!habits_.behind_nat || internet_.chance(0.5))) named_ = internet_.new_address();
}

std::string HandsetLine::attributes() const {
  return std::string(habits_.multiplexes ? "a=rtcp-mux\r\n" : "") +
         (habits_.encrypts ? "a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:" + letters_of(own_key_) + "\r\n"
                           : "");
}

void HandsetLine::aim(const Address& bridge, std::string_view crypto) {
  bridge_ = bridge;
  sip::take_until(crypto, ':');
  if (!habits_.encrypts) return;
  their_key_ = key_from(crypto);
  unprotector_.set_key(their_key_, false, internet_.now);
}

void HandsetLine::start() {
  running_ = true;
  highest_.reset();
  unprotector_ = {};
  if (habits_.encrypts) unprotector_.set_key(their_key_, false, internet_.now);
  if (habits_.encrypts && (!protector_ || protector_->key() != own_key_)) protector_.emplace(own_key_);
  if (!std::exchange(has_run_, true)) return;
  if (habits_.new_ssrc) take_new_ssrc();
  if (habits_.new_ssrc || habits_.new_sequence) packets_ = 0;
  if (habits_.new_sequence) sequence_ = 0;
  if (habits_.new_timestamps) epoch_ = internet_.now;
  if (!habits_.new_port) return;
  close_port();
  outside_ = habits_.behind_nat ? internet_.new_address() : named_;
  if (!habits_.behind_nat) open_port();
}

std::uint32_t HandsetLine::timestamp() const {
  return 20 + static_cast<std::uint32_t>(to_ticks(internet_.now - epoch_, clock_rate_));
}

void HandsetLine::send(rtp::PayloadType type, Bytes payload, std::uint32_t timestamp,
                       const std::vector<Duration>& delays) {
  std::vector<std::uint8_t> bytes(rtp::kMaxHeader + payload.size());
  bytes.resize(rtp::write_packet({type, false, ++sequence_, timestamp, ssrc_, {}, payload}, bytes));
  ++packets_;
  transmit(std::move(bytes), false, delays);
}

void HandsetLine::report() {
  if (!habits_.reports || !running_) return;
  rtp::RtcpWriter writer(ssrc_);
  writer.report(packets_ > 0 ? std::optional(rtp::SenderInfo{1, timestamp(), packets_}) : std::nullopt,
                highest_ ? std::optional(rtp::ReportBlock{.ssrc = highest_->first,
                                                          .highest_sequence = highest_->second})
                         : std::nullopt);
  transmit({writer.bytes().begin(), writer.bytes().end()}, true, {0ms});
}

void HandsetLine::transmit(std::vector<std::uint8_t> bytes, bool rtcp, const std::vector<Duration>& delays) {
  if (protector_) {
    const std::size_t size = bytes.size();
    bytes.resize(size + rtp::kMaxSrtpTrailer);
    bytes.resize(protector_->protect(bytes.data(), size, rtcp));
  }
  const bool apart = rtcp && !habits_.multiplexes;
  if (!apart && !port_is_open_) open_port();
  for (const Duration delay : delays) {
    internet_.after(delay,
                    [&internet = internet_, from = apart ? above(outside_) : outside_,
                     to = apart ? above(bridge_) : bridge_, bytes] { internet.send(from, to, bytes); });
  }
}

}  // namespace tercet::faults

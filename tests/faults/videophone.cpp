#include "tests/faults/videophone.hpp"

namespace tercet::faults {
namespace {

constexpr Duration kPictureTime = Duration(1s) / 30;
/// The number is the time in pictures. Its bits are the luma of a bar along the top, which has a colour of
/// its own.
constexpr int kBarBits = 7;
constexpr int kBarColour = 220;

int number_at(Time time) {
  return static_cast<int>(time.time_since_epoch() / kPictureTime % (1 << kBarBits));
}

/// A pattern that drifts, and changes enough to use up any bitrate.
void draw(codecs::Picture& picture, std::uint32_t count, bool noisy) {
  const auto hash = [](std::uint32_t a, std::uint32_t b) {
    return (a * 2654435761U ^ b * 2246822519U) * 2654435761U;
  };
  std::ranges::fill(picture.pixels, 128);
  for (int y = 0; y < picture.size.height; ++y) {
    for (int x = 0; x < picture.size.width; ++x) {
      const std::uint32_t grain = hash(x / 4 + 977 * count, y / 4);
      *picture.at(0, x, y) =
          noisy ? 20 + (grain >> 24) * 3 / 4 : 70 + (hash((x + count) / 24, y / 24) >> 26) + (grain >> 29);
    }
  }
}

void draw_number(codecs::Picture& picture, int number) {
  for (int y = 0; y < picture.size.height / 5; ++y) {
    for (int x = 0; x < picture.size.width; ++x) {
      *picture.at(0, x, y) = (number >> (x * kBarBits / picture.size.width) & 1) != 0 ? 200 : 50;
      *picture.at(1, x & ~1, y & ~1) = *picture.at(2, x & ~1, y & ~1) = kBarColour;
    }
  }
}

std::optional<int> read_number(const codecs::Picture& picture) {
  std::vector<std::pair<int, int>> bar;
  for (int y = 0; y < picture.size.height; y += 2) {
    for (int x = 0; x < picture.size.width; x += 2) {
      if (std::min(*picture.at(1, x, y), *picture.at(2, x, y)) > kBarColour - 40) bar.emplace_back(x, y);
    }
  }
  if (bar.size() < 40) return std::nullopt;
  const int y = bar[bar.size() / 2].second;
  std::erase_if(bar, [&](const auto& point) { return point.second != y; });
  const int width = bar.back().first + 2 - bar.front().first;
  int number = 0;
  for (int bit = 0; bit < kBarBits; ++bit)
    number |=
        *picture.at(0, bar.front().first + width * (2 * bit + 1) / (2 * kBarBits), y) > 125 ? 1 << bit : 0;
  return number;
}

}  // namespace

Videophone::Videophone(Internet& internet, Rooms& rooms, mixer::LegRef leg, Setup setup)
    : internet_(internet),
      setup_(std::move(setup)),
      ports_(internet),
      session_({.medium = rtp::Medium::video, .seed = internet.random(), .cname = "phone"}, *this, counters_),
      receiver_(session_, std::bind_front(&Videophone::take, this)),
      decoder_(codecs::make_video_decoder(codecs::VideoCodec::h264)) {
  const Address own = ports_.address;
  rooms.join(leg, {.name = "Party", .video = setup_.wishes});
  const Address bridge = own.with_port(rooms.open(leg, rtp::Medium::video, own).value());
  rooms.configure(leg, {.path = {own, own, true, own}, .send = setup_.watches, .format = setup_.format});
  session_.attach(*this);
  session_.configure({.path = {bridge, bridge, true, bridge}, .format = setup_.format}, internet.now);
  ports_.attach(session_, [] {});
  sender_.configure(setup_.format);
  receiver_.configure(setup_.format);
  if (setup_.camera == codecs::Size()) return;
  encoder_ = codecs::make_video_encoder({.size = setup_.camera, .bitrate = setup_.bitrate});
  next_picture_ = round_up(internet.now, kPictureTime) + internet.up_to(kPictureTime - 1ms);
}

void Videophone::send(rtp::Channel channel, Bytes bytes, const Address& to) {
  if (reports_rarely && rtp::is_rtcp(bytes)) {
    const bool is_request = bytes.last(12)[1] == 206;
    if (!is_request && internet_.now < last_report_ + 4500ms) return;
    if (is_request) bytes = bytes.last(12);
    if (!is_request) last_report_ = internet_.now;
  }
  ports_.send(channel, bytes, to);
}

void Videophone::film() {
  const Duration time = std::exchange(next_picture_, next_picture_ + kPictureTime).time_since_epoch();
  codecs::Picture picture;
  picture.resize(setup_.camera);
  draw(picture, static_cast<std::uint32_t>(time / kPictureTime), setup_.noisy);
  if (setup_.numbered) draw_number(picture, number_at(Time(time)));
  const int bitrate = std::min(setup_.bitrate, asked_bitrate.value_or(setup_.bitrate));
  encoder_->set_bitrate(bitrate);
  const codecs::CodedFrame frame =
      encoder_->encode(picture, time / 1ms * 1ms, std::exchange(owes_keyframe_, false));
  const auto timestamp = static_cast<std::uint32_t>(to_ticks(time, rtp::kVideoClockRate));
  sender_.set_clock(timestamp, internet_.now);
  sender_.send_frame(frame.bytes, timestamp, bitrate, internet_.now);
}

void Videophone::on_packet(const rtp::Packet& packet, Time arrival) {
  arrivals_.emplace_back(arrival, packet.payload.size() + rtp::kPacketOverhead);
  receiver_.receive(packet, arrival);
}

void Videophone::take(const rtp::Packet& packet, rtp::VideoReceiver::Before before, Time now) {
  const bool after_gap = before != rtp::VideoReceiver::Before::nothing;
  const bool opens = rtp::starts_keyframe(codecs::VideoCodec::h264, packet.payload);
  broken_ = (broken_ || after_gap) && !opens;
  if (broken_ && now >= last_request_ + 500ms) session_.request_keyframe(false, last_request_ = now);
  if (opens && !rtp::starts_intra_picture(codecs::VideoCodec::h264, packet.payload)) builder_.take();
  builder_.add(codecs::VideoCodec::h264, packet.payload, after_gap);
  if (!packet.marker) return;
  const codecs::CodedFrame frame = builder_.take();
  if (broken_ || !decoder_->decode(frame.bytes, screen).has_picture) return;
  const std::optional<int> number = read_number(screen);
  if (number && std::exchange(last_number_, number) != number)
    shown.push_back({now, (number_at(now) - *number + (1 << kBarBits)) % (1 << kBarBits) * kPictureTime});
}

Time Videophone::deadline() const {
  return std::min({next_picture_, session_.deadline(), sender_.deadline(), receiver_.deadline()});
}

void Videophone::advance() {
  if (internet_.now >= next_picture_) film();
  session_.advance(internet_.now);
  sender_.advance(internet_.now);
  if (internet_.now >= receiver_.deadline()) receiver_.advance(internet_.now);
}

double Videophone::pictures_per_second(Time from) const {
  const auto count = std::ranges::count_if(shown, [&](const Shown& each) { return each.time > from; });
  return static_cast<double>(count) / std::chrono::duration<double>(internet_.now - from).count();
}

Duration Videophone::longest_freeze(Time from) const {
  Duration longest{};
  for (const Shown& each : shown) {
    if (each.time > from) longest = std::max(longest, each.time - std::exchange(from, each.time));
  }
  return std::max(longest, internet_.now - from);
}

int Videophone::bitrate_in_second(Time from) const {
  std::size_t bytes = 0;
  for (const auto& [time, size] : arrivals_) bytes += time >= from && time < from + 1s ? size : 0;
  return static_cast<int>(8 * bytes);
}

}  // namespace tercet::faults

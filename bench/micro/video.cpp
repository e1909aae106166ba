// Three-party VGA rooms through a real engine: added delay, CPU against the bare codecs, and overload.
#include <benchmark/benchmark.h>

#include <algorithm>

#include "control/demo/camera.hpp"
#include "loopback.hpp"
#include "mixer/video/limits.hpp"

namespace tercet::bench {
namespace {

using codecs::VideoCodec;

constexpr codecs::Size kVga{640, 480};
constexpr Duration kFrameTime = Duration(1s) / 30;
constexpr std::uint32_t kClipFrames = 120;
constexpr std::uint32_t kFlashPeriod = 15;
constexpr int kFlashSize = 96;
constexpr int kBitrate = 1'000'000;

using Clip = std::vector<codecs::CodedFrame>;

/// A waving figure with a grain that drifts, and a corner that turns black or white twice a second.
Clip record_clip() {
  demo::Camera camera(kVga, {90, 104, 200});
  const auto encoder = codecs::make_video_encoder({.size = kVga, .bitrate = kBitrate});
  codecs::Picture picture;
  Clip clip;
  for (std::uint32_t frame = 0; frame < kClipFrames; ++frame) {
    Duration duration{};
    camera.next(picture, duration);
    for (int y = 0; y < kVga.height; ++y) {
      for (int x = 0; x < kVga.width; ++x) {
        const std::uint32_t grain = ((x + frame) / 4 * 2654435761U ^ y / 4 * 2246822519U) * 2654435761U >> 28;
        std::uint8_t& luma = *picture.at(0, x, y);
        luma = x < kFlashSize && y < kFlashSize ? 20 + frame / kFlashPeriod % 2 * 210 : luma + grain;
      }
    }
    clip.push_back(encoder->encode(picture, 33ms * frame, false));
  }
  return clip;
}

double cpu_ms(clockid_t clock) {
  timespec time{};
  clock_gettime(clock, &time);
  return 1e3 * static_cast<double>(time.tv_sec) + static_cast<double>(time.tv_nsec) / 1e6;
}

struct Phone final : rtp::DatagramSink {
  explicit Phone(rtp::UdpSocket its_socket) : socket(std::move(its_socket)) {}

  void send(const Clip& clip, std::uint32_t frame) {
    if (frame < first_frame) return;
    frame -= first_frame;
    rtp::packetize(VideoCodec::h264, clip[frame % kClipFrames].bytes, [&](Bytes payload, bool last) {
      send_packet(socket, {.payload_type = 97,
                           .marker = last,
                           .sequence = sequence++,
                           .timestamp = 3000 * frame,
                           .payload = payload});
    });
    socket.drain(*this, {}, 1000);
  }
  void on_datagram(const rtp::Datagram& datagram) override {
    const auto packet = rtp::is_rtcp(datagram.bytes) ? std::nullopt : rtp::parse_packet(datagram.bytes);
    if (!packet) return;
    builder.add(VideoCodec::h264, packet->payload, false);
    if (packet->marker) seen.emplace_back(datagram.arrival, builder.take());
  }

  rtp::UdpSocket socket;
  std::uint32_t first_frame = 0;
  std::uint16_t sequence = 0;
  rtp::FrameBuilder builder;
  std::vector<std::pair<Time, codecs::CodedFrame>> seen;
};

std::list<Phone> join_rooms(LoopbackEngine& bridge, std::size_t rooms) {
  std::list<Phone> phones;
  for (std::size_t party = 0; party < 3 * rooms; ++party)
    phones.emplace_back(bridge.join(party / 3, rtp::VideoFormat{.pli = true}));
  return phones;
}

/// The phones run a little slow, so that their frames meet the compositor's in every phase. Returns when each
/// left.
std::vector<Time> play(std::list<Phone>& phones, const Clip& clip, std::uint32_t first, std::uint32_t count) {
  std::vector<Time> sent;
  const Time start = Clock::now();
  for (std::uint32_t frame = 0; frame < count; ++frame) {
    std::this_thread::sleep_until(start + frame * (kFrameTime + 100us));
    sent.push_back(Clock::now());
    for (Phone& phone : phones) phone.send(clip, first + frame);
  }
  return sent;
}

/// What each of the three gets on a fast link.
mixer::View usual_view() {
  mixer::View view{.tiles = {{.name = "Party"}, {.name = "Party"}}};
  const double aspect = mixer::best_aspect({.aspects = {kVga.aspect(), kVga.aspect()}});
  std::size_t rung = 0;
  mixer::fit_view({}, {10 * kBitrate, kVga.height, aspect}, rung, view);
  return view;
}

/// CPU per frame time for three decodes of the clip and three encodes of the same composite, at the same
/// pace.
double bare_cost(const Clip& clip) {
  const OnCore server(1);
  std::array<std::unique_ptr<codecs::VideoDecoder>, 3> decoders;
  std::array<std::unique_ptr<codecs::VideoEncoder>, 3> encoders;
  for (auto& decoder : decoders) decoder = codecs::make_video_decoder(VideoCodec::h264);
  const mixer::View view = usual_view();
  const codecs::Size size = view.shapes[0].size;
  for (auto& encoder : encoders) encoder = codecs::make_video_encoder({.size = size, .bitrate = kBitrate});
  mixer::Captions captions;
  mixer::Canvas canvas;
  mixer::Still still;
  const std::array<const mixer::Still*, 2> stills{&still, &still};
  double cost = 0;
  const Time start = Clock::now();
  for (std::uint32_t frame = 0; frame < 2 * kClipFrames; ++frame) {
    std::this_thread::sleep_until(start + frame * kFrameTime);
    if (frame == kClipFrames) cost = 0;
    cost -= cpu_ms(CLOCK_THREAD_CPUTIME_ID);
    for (const auto& decoder : decoders) decoder->decode(clip[frame % kClipFrames].bytes, still.picture);
    cost += cpu_ms(CLOCK_THREAD_CPUTIME_ID);
    ++still.number;
    const codecs::Picture& composed = canvas.draw(view, size, stills, captions);
    cost -= cpu_ms(CLOCK_THREAD_CPUTIME_ID);
    for (const auto& encoder : encoders) encoder->encode(composed, 33ms * frame, false);
    cost += cpu_ms(CLOCK_THREAD_CPUTIME_ID);
  }
  return cost / kClipFrames;
}

/// From a flash's first packet into the bridge to the last packet of the first composite that shows it.
std::vector<double> flash_delays(const Phone& viewer, const std::vector<Time>& sent) {
  const auto decoder = codecs::make_video_decoder(VideoCodec::h264);
  codecs::Picture screen;
  const codecs::Size size = usual_view().shapes[0].size;
  std::vector<double> delays;
  std::size_t flash = kFlashPeriod;
  for (const auto& [arrival, frame] : viewer.seen) {
    if (!decoder->decode(frame.bytes, screen).has_picture || flash >= sent.size() || arrival < sent[flash] ||
        screen.size != size)
      continue;
    if ((*screen.at(0, 30, 36) > 128) != (flash / kFlashPeriod % 2 == 1)) continue;
    delays.push_back(std::chrono::duration<double, std::milli>(arrival - sent[flash]).count());
    flash += kFlashPeriod;
  }
  return delays;
}

void composite(benchmark::State& state) {
  constexpr std::uint32_t kFrames = 3 * kClipFrames;
  const Clip clip = record_clip();
  while (state.KeepRunning()) {
    double bare = bare_cost(clip);
    {
      LoopbackEngine bridge(rtp::IoMode::automatic);
      const OnCore load(0);
      std::list<Phone> phones = join_rooms(bridge, 1);
      play(phones, clip, 0, 2 * kClipFrames);
      const auto engine_cpu = [] {
        return cpu_ms(CLOCK_PROCESS_CPUTIME_ID) - cpu_ms(CLOCK_THREAD_CPUTIME_ID);
      };
      const double before = engine_cpu();
      const std::size_t seen_before = phones.back().seen.size();
      const std::vector<Time> sent = play(phones, clip, 2 * kClipFrames, kFrames);
      state.counters["engine_ms"] = (engine_cpu() - before) / kFrames;
      state.counters["fps"] = static_cast<double>(phones.back().seen.size() - seen_before) /
                              std::chrono::duration<double>(sent.back() - sent.front() + kFrameTime).count();
      const std::vector<double> delays = flash_delays(phones.back(), sent);
      if (delays.size() != kFrames / kFlashPeriod - 1) {
        state.SkipWithError("not every flash was seen at full size");
        return;
      }
      state.counters["delay_p50_ms"] = percentile(delays, 0.5);
      state.counters["delay_max_ms"] = percentile(delays, 1);
    }
    state.counters["bare_ms"] = bare = (bare + bare_cost(clip)) / 2;
    state.counters["ratio"] = state.counters["engine_ms"] / bare;
  }
}
BENCHMARK(composite)->Iterations(1)->Unit(benchmark::kSecond);

/// More rooms than a core can compose, on the core that also runs the audio tick.
void video_overload(benchmark::State& state) {
  const Clip clip = record_clip();
  while (state.KeepRunning()) {
    LoopbackEngine bridge(rtp::IoMode::automatic);
    const OnCore load(0);
    std::vector<rtp::UdpSocket> listeners;
    listeners.reserve(30);
    for (std::uint64_t leg = 0; leg < 30; ++leg)
      listeners.push_back(bridge.join(leg / 3, test::audio_format(codecs::AudioCodec::pcmu)));
    std::list<Phone> phones = join_rooms(bridge, static_cast<std::size_t>(state.range()));
    // Separate calls do not all send their keyframes at one instant.
    for (std::uint32_t frame = 0; Phone & phone : phones) phone.first_frame = frame++;
    play(phones, clip, 0, 4 * kClipFrames);
    const mixer::ShardCounters& counters = bridge.engine().counters(0);
    state.counters["ticks"] = static_cast<double>(counters.ticks.get());
    state.counters["late_ticks"] = static_cast<double>(counters.late_ticks.get());
    state.counters["pressure"] = counters.video.pressure.load();
    state.counters["skipped_frames"] = static_cast<double>(counters.video.skipped.get());
    const Time recent = Clock::now() - 4s;
    state.counters["last_fps"] =
        static_cast<double>(std::ranges::count_if(phones.back().seen,
                                                  [&](const auto& each) { return each.first > recent; })) /
        4;
  }
}
BENCHMARK(video_overload)->Arg(6)->Arg(30)->Iterations(1)->Unit(benchmark::kSecond);

}  // namespace
}  // namespace tercet::bench

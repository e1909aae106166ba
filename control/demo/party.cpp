#include "control/demo/party.hpp"

#include <complex>
#include <numbers>

namespace tercet::demo {
namespace {

constexpr Duration kKeystroke = 70ms;
constexpr Duration kBeepLength = 200ms;
constexpr double kBeepAmplitude = 8000;
constexpr std::size_t kWindow = 240;  // 5 ms, in which each role's tone has a whole number of cycles.

double phase_step(double tone) { return 2 * std::numbers::pi * tone / codecs::kFullRate; }

double amplitude_of(double tone, std::span<const std::int16_t> window) {
  const std::complex<double> turn = std::polar(1.0, phase_step(tone));
  std::complex<double> sum;
  for (const std::int16_t sample : window) sum = sum * turn + static_cast<double>(sample);
  return 2 * std::abs(sum) / static_cast<double>(window.size());
}

phone::PhoneSettings cast_as(const Role& role, Camera& camera, phone::PhoneSettings settings) {
  settings.name = role.name;
  settings.camera = &camera;
  if (!role.uri_role.empty()) settings.target.parameters.add("role", std::string(role.uri_role));
  settings.capabilities = {.audio_codecs = {role.codec}, .multiparty_text = role.multiparty_text};
  return settings;
}

}  // namespace

Party::Party(rtp::Loop& loop, const Role& role, std::span<const Role> all, phone::PhoneSettings settings)
    : role_(role),
      camera_({352, 288}, role.shirt),
      phone_(loop, cast_as(role, camera_, std::move(settings)), *this),
      typing_(phone_.timers()),
      unwritten_(role.script) {
  for (const Role& each : all) ears_[each.tone];
}

void Party::begin(Time now) {
  begun_ = now;
  phone_.timers().set_now(now);
  type_next(role_.typing_start);
}

void Party::type_next(Duration delay) {
  if (unwritten_.empty()) return;
  typing_.start(delay, [this] {
    const std::string_view key = codecs::t140::first_point(unwritten_);
    unwritten_.remove_prefix(key.size());
    keystrokes_.push_back(Clock::now());
    phone_.type(key);
    type_next(kKeystroke);
  });
}

void Party::on_text(const phone::Writer& writer, const rtp::ReceivedText& text) {
  Reading& reading = readings_[writer.id];
  reading.name = writer.name;
  reading.display.feed(text.text);
  reading.arrivals.insert(reading.arrivals.end(), codecs::t140::count_characters(text.text), Clock::now());
}

void Party::on_video(const codecs::CodedFrame& frame) {
  film_ += rtp::as_text(frame.bytes);
  if (decoder_ && decoder_->decode(frame.bytes, screen_).has_picture && begun_) ++pictures_;
}

double Party::frame_rate() const {
  return begun_ ? pictures_ / std::chrono::duration<double>(Clock::now() - *begun_).count() : 0;
}

void Party::beep(std::span<std::int16_t> spoken, Time now) {
  const bool due = begun_ && now >= *begun_ + role_.beep_offset &&
                   (now - *begun_ - role_.beep_offset) % kBeepPeriod < kBeepLength;
  // A real microphone would have begun to capture this frame one tick ago.
  if (due && !beeping_) beeps_.push_back(now - mixer::kTick);
  beeping_ = due;
  if (!due) return;
  for (std::int16_t& sample : spoken) {
    sample = static_cast<std::int16_t>(
        kBeepAmplitude * std::sin(phase_step(role_.tone) * static_cast<double>(samples_spoken_++)));
  }
}

void Party::on_audio(std::span<const std::int16_t> heard, std::span<std::int16_t> spoken, Time now) {
  beep(spoken, now);
  for (std::size_t start = 0; start < heard.size(); start += kWindow) {
    const Time at = now + mixer::kTick * static_cast<int>(start) / static_cast<int>(heard.size());
    for (auto& [tone, ear] : ears_) {
      if (amplitude_of(tone, heard.subspan(start, kWindow)) < kBeepAmplitude / 2) continue;
      if (at - ear.last_heard > kBeepPeriod / 2) ear.onsets.push_back(at);
      ear.last_heard = at;
    }
  }
}

}  // namespace tercet::demo

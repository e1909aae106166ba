// `tercet call`: joins a phone to the terminal and to files.
#include <fmt/core.h>
#include <pwd.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>

#include "codecs/t140.hpp"
#include "control/cli/call/keyboard.hpp"
#include "control/cli/call/view.hpp"
#include "control/cli/commands.hpp"
#include "control/config/values.hpp"
#include "control/phone/wav.hpp"
#include "control/services/caller/location.hpp"

namespace tercet::cli {
namespace {

using rtp::Medium;
using File = std::unique_ptr<std::FILE, int (*)(std::FILE*)>;

Duration seconds(double count) {
  return std::chrono::duration_cast<Duration>(std::chrono::duration<double>(count));
}

File create(const std::string& path) {
  File file(path.empty() ? nullptr : std::fopen(path.c_str(), "wbe"), std::fclose);
  if (!file && !path.empty()) throw std::system_error(errno, std::generic_category(), "cannot write " + path);
  return file;
}

sip::Extras location_at(std::string_view position) {
  const std::optional<double> latitude =
      config::number_in(std::string(sip::trim(sip::take_until(position, ','))));
  const std::optional<double> longitude = config::number_in(std::string(sip::trim(position)));
  if (!latitude || !longitude || !(std::abs(*latitude) <= 90) || !(std::abs(*longitude) <= 180))
    throw UsageError(
        "--position: expected a latitude and a longitude in decimal degrees, such as 53.8,-1.55");
  const services::Location location{.position = {{.latitude = *latitude, .longitude = *longitude}}};
  focus::CallContext context;
  context.attach(location.to_pidf("pres:caller@phone.invalid"), "position@phone.invalid", "");
  return {context.headers(), context.parts()};
}

phone::PhoneSettings call_settings(const CallOptions& options) {
  phone::PhoneSettings settings = phone_settings(options, options.uri);
  if (options.media.empty())
    settings.capabilities.media[Medium::video] = !options.send_video.empty() || !options.save_video.empty();
  const passwd* user = getpwuid(geteuid());
  settings.name =
      codecs::t140::clean_name(options.name.empty() && user != nullptr ? user->pw_name : options.name);
  if (settings.name.empty()) settings.name = "Caller";
  if (!options.position.empty()) settings.extras = location_at(options.position);
  settings.loss = options.loss / 100;
  settings.loss_seed = options.seed;
  if (!options.save_video.empty() && !options.save_video.ends_with(".h264") &&
      !options.save_video.ends_with(".264")) {
    throw UsageError("--save-video writes a raw H.264 stream, so end the name in .h264");
  }
  return settings;
}

class Call final : private phone::PhoneOwner {
 public:
  Call(const CallOptions& options, phone::PhoneSettings settings)
      : options_(options),
        on_screen_(isatty(STDIN_FILENO) != 0 && isatty(STDOUT_FILENO) != 0 && !options.json),
        sound_(options.send_audio.empty()
                   ? nullptr
                   : std::make_unique<phone::WavReader>(options.send_audio, options.loop)),
        camera_(options.send_video.empty() ? nullptr
                                           : phone::open_video_file(options.send_video, options.loop)),
        recording_(options.save_audio.empty() ? nullptr
                                              : std::make_unique<phone::WavWriter>(options.save_audio)),
        video_file_(create(options.save_video)),
        text_file_(create(options.save_text)),
        keyboard_(on_screen_) {
    settings.camera = camera_.get();
    phone_ = std::make_unique<phone::Phone>(loop_, settings, static_cast<PhoneOwner&>(*this));
    views_.push_back(on_screen_     ? make_screen_view(settings.name)
                     : options.json ? make_json_view(stdout)
                                    : make_line_view(stdout));
    if (text_file_) views_.push_back(make_line_view(text_file_.get()));
    poll_ = std::make_unique<sip::Timer>(phone_->timers());
    for (const int number : {SIGINT, SIGTERM, SIGHUP})
      signals_.push_back(rtp::Handle::signal(loop_, number, [this] { phone_->hang_up(); }));
  }

  /// Returns what went wrong, if anything.
  std::string run() {
    status("Calling " + options_.uri);
    poll();
    loop_.run();
    guarded([&] { refresh(kNever); });
    return failure_;
  }

 private:
  void status(const std::string& line) {
    views_[0]->status(line + ". Ctrl-D hangs up, Ctrl-P holds");
    if (!on_screen_) fmt::print(stderr, "{}\n", line);
  }

  /// A full disk or a closed pipe ends the call in good order, instead of unwinding through the event loop.
  template <class Action>
  void guarded(const Action& action) {
    try {
      action();
    } catch (const std::runtime_error& error) {
      if (failure_.empty()) failure_ = error.what();
    }
  }

  void on_ringing() override { status("Ringing"); }

  void on_connected() override {
    connected_at_ = Clock::now();
    status(fmt::format("Connected to {}: {}", codecs::t140::printable(phone_->remote_target(), 200),
                       phone_->media().summary()));
    const auto lacks = [&](Medium medium) { return phone_->media().agreed(medium) == nullptr; };
    if (sound_ && lacks(Medium::audio)) failure_ = "the call has no audio, so --send-audio cannot be played";
    if (camera_ && lacks(Medium::video)) failure_ = "the call has no video, so --send-video cannot be played";
  }

  void on_ended(const std::string& failure) override {
    if (!failure.empty()) failure_ = "the call failed: " + codecs::t140::printable(failure, 400);
    if (failure_.empty() && phone_->dropped_text())
      failure_ = "the call, or its text, ended before all that was typed had been sent";
    if (failure_.empty()) status("Call ended");
    loop_.stop();
  }

  void on_text(const phone::Writer& writer, const rtp::ReceivedText& text) override {
    for (const auto& view : views_) guarded([&] { view->received(writer, text.text, Clock::now()); });
  }

  void on_audio(std::span<const std::int16_t> heard, std::span<std::int16_t> spoken, Time /*now*/) override {
    if (sound_) sound_->read(spoken);
    if (recording_) guarded([&] { recording_->write(heard); });
  }

  void on_video(const codecs::CodedFrame& frame) override {
    if (!video_file_) return;
    const bool written = std::fwrite(frame.bytes.data(), frame.bytes.size(), 1, video_file_.get()) == 1;
    if (!written || std::fflush(video_file_.get()) != 0)
      failure_ = "cannot write " + options_.save_video + ": " + std::generic_category().message(errno);
  }

  void refresh(Time now) {
    for (const auto& view : views_) view->refresh(now);
  }

  void read_keyboard() {
    // A long input is taken only as fast as it can be sent.
    if (!on_screen_ && phone_->has_queued_text()) return;
    Keyboard::Input input = keyboard_.read();
    if (!phone_->in_call()) {
      typed_ahead_ += input.text;
      return;
    }
    input.text.insert(0, std::exchange(typed_ahead_, {}));
    if (input.toggle_hold) {
      phone_->hold(on_hold_ = !on_hold_);
      status(on_hold_ ? "On hold: the others' text waits for you"
                      : "Connected: " + phone_->media().summary());
    }
    if (input.text.empty()) return;
    typed_any_ = true;
    if (phone_->type(input.text)) {
      views_[0]->typed(input.text);
    } else if (on_screen_) {
      status("This call has no text");
    } else {
      failure_ = "the call has no text, so the input was not sent";
    }
  }

  [[nodiscard]] bool finished(Time now) {
    if (on_screen_ && !keyboard_.ended()) busy_at_ = now;
    if (on_screen_ && keyboard_.ended() && (!connected_at_ || now > busy_at_ + 2s)) return true;
    if (!connected_at_) return false;
    if (options_.duration > 0 && now >= *connected_at_ + seconds(options_.duration)) return true;
    const bool sent = keyboard_.ended() && phone_->text_settled();
    if (on_screen_) return sent;
    // With nothing to send, the phone is there to listen.
    if (options_.duration > 0 || !(typed_any_ || sound_ || camera_)) return false;
    if (!sent || (sound_ && !sound_->finished()) || phone_->playing_video()) busy_at_ = now;
    return now > busy_at_ + seconds(options_.linger);
  }

  void poll() {
    const Time now = Clock::now();
    if (on_screen_ || phone_->in_call()) read_keyboard();
    guarded([&] { refresh(now); });
    if (!failure_.empty() || finished(now)) phone_->hang_up();
    poll_->start(10ms, [this] { poll(); });
  }

  const CallOptions& options_;
  bool on_screen_;
  std::unique_ptr<phone::WavReader> sound_;
  std::unique_ptr<phone::VideoSource> camera_;
  std::unique_ptr<phone::WavWriter> recording_;
  File video_file_;
  File text_file_;
  Keyboard keyboard_;
  std::vector<std::unique_ptr<View>> views_;
  rtp::Loop loop_;
  std::unique_ptr<phone::Phone> phone_;
  std::unique_ptr<sip::Timer> poll_;
  std::vector<rtp::Handle> signals_;
  std::optional<Time> connected_at_;
  Time busy_at_ = Clock::now();
  std::string failure_;
  bool typed_any_ = false;
  std::string typed_ahead_;
  bool on_hold_ = false;
};

}  // namespace

int call(const CallOptions& options) {
  const std::string failure = Call(options, call_settings(options)).run();
  if (!failure.empty()) throw std::runtime_error(failure);
  return 0;
}

}  // namespace tercet::cli

// One of the demo's phones: it types and beeps to a script, and notes what reaches it and when.
#pragma once

#include "codecs/t140.hpp"
#include "control/demo/camera.hpp"
#include "control/phone/phone.hpp"

namespace tercet::demo {

struct Role {
  std::string_view name;
  codecs::AudioCodec codec;
  bool multiparty_text;
  double tone;           ///< In Hz.
  Duration beep_offset;  ///< Within each period.
  Duration typing_start;
  std::string_view script;
  Colour shirt;
  std::string_view uri_role;
};

class Party final : private phone::PhoneOwner {
 public:
  static constexpr Duration kBeepPeriod = 1200ms;

  struct Reading {
    std::string name;  ///< Empty for the single stream of a phone without `a=rtt-mixer`.
    codecs::t140::Display display;
    std::vector<Time> arrivals;  ///< One per character.
  };

  Party(rtp::Loop& loop, const Role& role, std::span<const Role> all, phone::PhoneSettings settings);

  /// Begins to type and to beep.
  void begin(Time now);
  void hang_up() { phone_.hang_up(); }

  [[nodiscard]] const Role& role() const { return role_; }
  [[nodiscard]] const phone::Phone& phone() const { return phone_; }
  [[nodiscard]] bool connected() const { return connected_; }
  [[nodiscard]] bool done_typing() const { return unwritten_.empty() && phone_.text_settled(); }
  /// Set once the call has ended: empty, or why it failed.
  [[nodiscard]] const std::optional<std::string>& ending() const { return ending_; }

  [[nodiscard]] const std::vector<Time>& keystrokes() const { return keystrokes_; }
  [[nodiscard]] const std::vector<Time>& beeps() const { return beeps_; }
  [[nodiscard]] const std::map<rtp::TextAuthor, Reading>& readings() const { return readings_; }
  /// When each beep of that tone began to sound here.
  [[nodiscard]] const std::vector<Time>& onsets(double tone) const { return ears_.at(tone).onsets; }
  [[nodiscard]] const codecs::Picture& screen() const { return screen_; }
  /// All the H.264 that arrived.
  [[nodiscard]] const std::string& film() const { return film_; }
  /// Pictures decoded per second since begin().
  [[nodiscard]] double frame_rate() const;

 private:
  struct Ear {
    std::vector<Time> onsets;
    Time last_heard;
  };

  void on_connected() override { connected_ = true; }
  void on_ended(const std::string& failure) override { ending_ = failure; }
  void on_text(const phone::Writer& writer, const rtp::ReceivedText& text) override;
  void on_audio(std::span<const std::int16_t> heard, std::span<std::int16_t> spoken, Time now) override;
  void on_video(const codecs::CodedFrame& frame) override;
  void beep(std::span<std::int16_t> spoken, Time now);
  void type_next(Duration delay);

  const Role& role_;
  Camera camera_;
  std::unique_ptr<codecs::VideoDecoder> decoder_ = codecs::make_video_decoder(codecs::VideoCodec::h264);
  codecs::Picture screen_;
  std::string film_;
  int pictures_ = 0;
  phone::Phone phone_;
  sip::Timer typing_;
  std::string_view unwritten_;
  std::optional<Time> begun_;
  bool connected_ = false;
  bool beeping_ = false;
  std::size_t samples_spoken_ = 0;
  std::optional<std::string> ending_;
  std::vector<Time> keystrokes_;
  std::vector<Time> beeps_;
  std::map<rtp::TextAuthor, Reading> readings_;
  std::map<double, Ear> ears_;
};

}  // namespace tercet::demo

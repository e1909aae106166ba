// What the bridge says to people, in each language that it has words for.
#pragma once

#include "control/sdp/languages.hpp"
#include "mixer/routing/sound.hpp"

namespace tercet::services {

enum class Phrase : std::uint8_t {
  waiting,
  queued,
  unavailable,
  held,
  resumed,
  muted,
  unmuted,
  calling,
  failed,
  left,
  no_service,
  suggested_service,
  tty_failed,
  tty_ended,
  tty_cut,
  tty_unsent,
  undelivered,
};

struct PhraseInfo {
  std::string_view key;
  std::string_view english;  ///< A word in braces is filled in.
};

/// In the order of Phrase.
inline constexpr auto kPhrases = std::to_array<PhraseInfo>({
    {"waiting", "Please wait. You can type now: whoever answers will see it."},
    {"queued",
     "Please wait. You are number {place} in the queue. You can type now: whoever answers will see it."},
    {"unavailable", "Nobody can take your call now. Please try again later."},
    {"held", "You are on hold. What you type will be seen afterwards."},
    {"resumed", "You are back in the call."},
    {"muted", "The others do not see what you type now."},
    {"unmuted", "The others see what you type again."},
    {"calling", "Calling {party}."},
    {"failed", "The call to {party} failed."},
    {"left", "{party} has hung up."},
    {"no_service", "No service is available for the caller's language or medium: {needs}."},
    {"suggested_service", "The caller asks for this service: {party}"},
    {"tty_failed", "The TTY call to {party} failed."},
    {"tty_ended", "The TTY call with {party} ended normally."},
    {"tty_cut", "The TTY call with {party} was cut off."},
    {"tty_unsent", "The last of your text did not reach {party}."},
    {"undelivered", "A message to {party} could not be delivered."},
});

struct Phrases {
  std::string language;
  std::array<std::string, kPhrases.size()> texts;  ///< Those that are empty are taken from the next language.
  std::shared_ptr<const mixer::Sound> waiting_sound;
  std::shared_ptr<const mixer::Sound> hold_sound;
  std::shared_ptr<const mixer::Sound> interpreter_sound;
  std::shared_ptr<const mixer::Sound> greeting_sound;
  std::shared_ptr<const mixer::Sound> first_question_sound;
  std::shared_ptr<const mixer::Sound> abandoned_sound;
};

/// The phrases for one reader.
class Phrasebook {
 public:
  /// `languages` are best first. English is the last resort.
  Phrasebook(std::span<const Phrases> all, const sdp::Tags& languages);

  [[nodiscard]] std::string text(Phrase phrase, std::string_view filling = {}) const;
  /// Without a recording, it is a tone.
  [[nodiscard]] std::shared_ptr<const mixer::Sound> sound(bool on_hold) const;

 private:
  std::vector<const Phrases*> sources_;
};

}  // namespace tercet::services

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
  text_dropped,
  interpreter,
  no_interpreter,
  interpreter_left,
  interpreter_needed,
  greeting,
  first_question,
  greeted,
  location,
  moved,
  alert,
  comment,
  caller_data,
  more_data,
  text_declined,
  line_lost,
  abandoned,
  abandoned_keys,
  abandoned_closed,
  emergency_waits,
  logged_on,
  paused,
  logged_off,
  unregistered,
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
    {"text_dropped", "Some of your text was too fast for {party}, and did not reach them."},
    {"interpreter", "Please wait. We are getting somebody who can understand you."},
    {"no_interpreter", "You may not be understood, and we have no interpreter now. Please stay in the call."},
    {"interpreter_left", "The interpreter has left. Another is being called."},
    {"interpreter_needed",
     "An interpreter is being called for the caller ({needs}). Please stay in the call."},
    {"greeting", "Emergency service."},
    {"first_question", "Where is the emergency?"},
    {"greeted", "The caller was greeted with: {words}"},
    {"location", "Location: {location}"},
    {"moved", "New location: {location}"},
    {"alert", "Alert: {words}"},
    {"comment", "Comment: {words}"},
    {"caller_data", "Caller data: {words}"},
    {"more_data", "More of the caller's data is in the console."},
    {"text_declined", "The caller's phone does not take text. They have not seen what was typed."},
    {"line_lost", "The caller's line was lost. They did not hang up."},
    {"abandoned", "Abandoned emergency call from {party}."},
    {"abandoned_keys", "Press 1 to call back, or 9 to close it. Or type that digit and Enter."},
    {"abandoned_closed", "The abandoned call is closed."},
    {"emergency_waits", "An emergency call is waiting. Hang up to take it."},
    {"logged_on", "You are logged on."},
    {"paused", "You are paused."},
    {"logged_off", "You are logged off."},
    {"unregistered", "Your phone is not registered, so it cannot be rung."},
});

using Recording = std::shared_ptr<const mixer::Sound>;

/// One, two or three short tones.
Recording beeps(std::size_t count);

struct Phrases {
  std::string language;
  std::array<std::string, kPhrases.size()> texts;  ///< Those that are empty are taken from the next language.
  Recording waiting_sound;
  Recording hold_sound;
  Recording interpreter_sound;
  Recording greeting_sound;
  Recording first_question_sound;
  Recording abandoned_sound;
};

/// The phrases for one reader.
class Phrasebook {
 public:
  /// `languages` are best first. English is the last resort.
  Phrasebook(std::span<const Phrases> all, const sdp::Tags& languages);

  [[nodiscard]] std::string text(Phrase phrase, std::string_view filling = {}) const;
  /// Null if no language has one.
  [[nodiscard]] Recording recording(Recording Phrases::* which) const;
  /// That, or else a tone.
  [[nodiscard]] Recording sound(Recording Phrases::* which) const;

 private:
  std::vector<const Phrases*> sources_;
};

}  // namespace tercet::services

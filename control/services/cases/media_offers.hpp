// Offers a medium in the middle of a call: text to a caller who is typed to, and to the others what the
// caller has added.
#pragma once

#include "control/services/workplace.hpp"

namespace tercet::services {

class MediaOffers {
 public:
  /// Of an operator's text that waits for the caller's answer.
  static constexpr std::size_t kMaxHeldBytes = 8192;

  struct Typed {
    std::string text;
    std::string author;
    std::string desk;
    bool to_caller_alone = false;
  };

  MediaOffers(Workplace& place, focus::Conference& conference) : place_(place), conference_(conference) {}

  /// Somebody has typed for a caller who has no text.
  void note_typing() { typed_ = true; }
  /// Keeps text that nobody can read until the caller has answered our offer. False if they have declined.
  bool hold_back(Typed typed);
  void review(focus::Participant& caller, const std::vector<focus::Participant*>& helpers);
  /// Says what is held back, so that the transcript has it.
  void release();

 private:
  enum class Text : std::uint8_t { not_offered, offered, declined };

  void offer_text(focus::Participant& caller);

  Workplace& place_;
  focus::Conference& conference_;
  std::optional<mixer::LegId> leg_;
  MediaSet had_{};
  Text text_ = Text::not_offered;
  bool typed_ = false;
  Time next_warning_;
  std::vector<Typed> held_;
  std::size_t held_bytes_ = 0;
};

}  // namespace tercet::services

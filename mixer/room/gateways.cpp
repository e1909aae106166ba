// The part of a room that gives TTYs and message parties their place in the text.
#include "mixer/room/room.hpp"

namespace tercet::mixer {

using rtp::Medium;

TtyGateway& Room::tty_of(LegId id, Leg& leg) {
  if (!leg.tty) {
    const auto show = [this, &leg](std::string_view text) { text_.type(leg.seat, text, now_); };
    leg.tty = std::make_unique<TtyGateway>(
        settings_.tty, counters_, Dialogue::Readers{show, [this, &leg] { text_.end_turn(leg.seat, now_); }});
    ttys_.push_back(id);
  }
  return *leg.tty;
}

void Room::drop_tty(LegId id, Leg& leg, Time now) {
  if (!leg.tty) return;
  now_ = now;
  if (leg.tty->active()) text_.detach(leg.seat, now);
  audio_.tap(leg.seat, nullptr, false, nullptr);
  leg.tty.reset();
  std::erase(ttys_, id);
}

void Room::drop_messages(Leg& leg, Time now) {
  if (leg.messages) text_.detach(leg.seat, now);
  leg.messages.reset();
}

void Room::update_gateways(LegId id, Leg& leg, Time now) {
  const TtyMode mode = leg.routing.tty;
  const bool has_text = leg.sessions[Medium::text] != nullptr;
  const bool may_be_tty =
      !has_text && mode != TtyMode::never && (mode != TtyMode::detect || settings_.tty.detect);
  const bool is_tty = may_be_tty && (mode != TtyMode::detect || (leg.tty && leg.tty->state().detected));
  const bool by_messages = leg.routing.messages && !has_text && !is_tty;
  if (!may_be_tty || (leg.tty && leg.tty->active() && !is_tty)) drop_tty(id, leg, now);

  if (is_tty && !tty_of(id, leg).active()) {
    leg.tty->activate();
    text_.attach(leg.seat, *leg.tty, Writing::tty, leg.identity, now);
    leg.messages.reset();
  }
  if (is_tty && mode != TtyMode::dialling && !leg.tty->dialogue().started())
    leg.tty->dialogue().start(mode == TtyMode::called, leg.routing.tty_greeting, now);
  if (!by_messages) drop_messages(leg, now);
  const bool is_new = by_messages && !leg.messages;
  if (is_new) {
    leg.messages = std::make_unique<MessageGateway>(settings_.messages, [this, id](std::string text) {
      tell_({.kind = Notice::Kind::message, .leg = id, .content = std::move(text)});
    });
  }
  if (leg.messages) leg.messages->name_authors(leg.routing.names_authors);
  if (is_new) text_.attach(leg.seat, *leg.messages, *leg.routing.messages, leg.identity, now);
  if (leg.tty) report_tty(id, leg);
  const auto make_tap = [this, id]() -> AudioTap& { return tty_of(id, legs_.at(id)); };
  audio_.tap(leg.seat, leg.tty.get(), is_tty,
             may_be_tty && !is_tty ? std::function<AudioTap&()>(make_tap) : nullptr);
}

bool Room::tick_ttys(Time now) {
  now_ = now;
  bool any = false;
  std::optional<LegId> idle;
  for (const LegId id : ttys_) {
    Leg& leg = legs_.at(id);
    leg.tty->tick(now);
    if (leg.tty->idle()) idle = id;
    if (leg.tty->state().detected && !leg.tty->active()) update_gateways(id, leg, now);
    if (!leg.tty->active()) continue;
    leg.tty->pass_tones(leg.routing.tty == TtyMode::detect && !text_.has_reader(leg.seat));
    report_tty(id, leg);
    any = true;
  }
  if (idle) {
    drop_tty(*idle, legs_.at(*idle), now);
    update_gateways(*idle, legs_.at(*idle), now);
  }
  return any;
}

void Room::report_tty(LegId id, Leg& leg) {
  if (std::exchange(leg.tty_told, leg.tty->state()) != leg.tty->state())
    tell_({.kind = Notice::Kind::tty, .leg = id, .tty = leg.tty_told});
}

void Room::type(LegId leg, std::string_view text, Time now) {
  text_.type(legs_.at(leg).seat, text, now);
  text_.end_turn(legs_.at(leg).seat, now);
  update_deadline();
}

}  // namespace tercet::mixer

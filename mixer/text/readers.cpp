// The part of the text mixer that sees readers come and go, and gives each what it is owed.
#include <algorithm>

#include "mixer/text/party.hpp"

namespace tercet::mixer {
namespace {

/// For the last packet to get there ahead of our BYE, and be shown.
constexpr Duration kLastPacketTime = 300ms;

}  // namespace

std::unique_ptr<TextMixer::Party> TextMixer::take_out(Parties& parties, Seat seat) {
  const auto found = std::ranges::find(parties, seat, &Party::seat);
  if (found == parties.end()) return nullptr;
  std::unique_ptr<Party> party = std::move(*found);
  parties.erase(found);
  return party;
}

void TextMixer::connect(Seat seat, const Identity& identity, const std::function<void(Party&)>& give) {
  Party* party = find(seat);
  std::unique_ptr<Party> returning = party == nullptr ? take_out(away_, seat) : nullptr;
  const bool is_new = party == nullptr && !returning;
  if (party == nullptr)
    party =
        parties_.emplace_back(returning ? std::move(returning) : std::make_unique<Party>(Party{seat})).get();
  party->identity = identity;
  const std::string unsent = party->gateway != nullptr ? party->gateway->close(now_) : "";
  party->gateway = nullptr;
  give(*party);
  for (Author& author : authors_.all()) {
    if (author.away_from == seat) author.seat = std::exchange(author.away_from, std::nullopt);
  }
  if (Author* own = authors_.find(seat, std::nullopt)) own->writing = party->writing;
  const bool catches_up = routes_[seat].catches_up;
  if (!history_ && (identity.emergency_caller || catches_up)) {
    history_.emplace();
    for (const Backlog::Piece& piece : unread_.pieces()) remember(piece);
  }
  const bool new_device = read_up_to_.try_emplace(seat, 0).second;
  if (catches_up && (is_new || new_device)) party->behind = true;
  const bool gets_unread = !catches_up && is_new && parties_.size() > 1 && !unread_.pieces().empty();
  if (gets_unread) replay(unread_.pieces(), *party);
  if (!unsent.empty()) replay({{0, unsent, now_}}, *party);
  if (party->gateway != nullptr && party->output) {
    std::vector<Backlog::Piece> waiting;
    for (Turns::Text& text : std::exchange(party->output, nullptr)->take_unsent())
      waiting.push_back({text.author.value_or(0), std::move(text.text), now_});
    replay(waiting, *party);
  }
  reroute(now_);
}

void TextMixer::catch_up(Party& party) {
  std::vector<Backlog::Piece> owed = std::exchange(party.owed, {}).pieces();
  if (party.behind && history_ && !routes_[party.seat].shut_out()) {
    party.behind = false;
    const std::vector<Backlog::Piece> missed = history_->since(read_up_to_[party.seat]);
    party.needs_labels = party.needs_labels || std::ranges::any_of(missed, [&](const Backlog::Piece& piece) {
                           const Author* author = authors_.find(piece.csrc);
                           return author == nullptr || !author->seat || author->seat == party.seat;
                         });
    // What waited for the last device is in the history too, but for what was meant for this party alone.
    if (party.output && party.output->has_unsent() && !party.had_private_text && read_up_to_[party.seat] == 0)
      party.output->take_unsent();
    replay(missed, party);
    for (Author& author : authors_.all()) author.erasures_apart.erase(party.seat);
    std::erase_if(owed, [](const Backlog::Piece& piece) { return !piece.only_to; });  // The history had it.
  }
  replay(owed, party);
}

void TextMixer::replay(const std::vector<Backlog::Piece>& pieces, Party& to) {
  if (pieces.empty()) return;
  if (to.output) to.output->take_no_risk();
  for (const Backlog::Piece& piece : pieces) {
    Author* author = authors_.find(piece.csrc);
    if (author != nullptr && !author->seat) author->last_active = now_;  // So that reports name them again.
    // An author who has been forgotten leaves their text to the bridge, and so does the reader's last device.
    to.write(author != nullptr && author->seat != to.seat ? author : nullptr, piece.text, piece.created, true,
             now_);
  }
  if (to.gateway != nullptr) to.gateway->flush();
  // An author who has left would keep their turn for ever.
  for (const Author& author : authors_.all()) {
    if (author.seat) continue;
    if (to.output) to.output->turns().depart(author.csrc);
    if (to.gateway != nullptr) to.gateway->finish(author, now_);
  }
}

std::unique_ptr<TextMixer::Party> TextMixer::unseat(Seat seat) {
  Party* found = find(seat);
  if (found == nullptr) return nullptr;
  if (found->stream) found->stream->receiver.finish(now_);
  if (found->gateway != nullptr) found->gateway->close(now_);
  release(*found);
  if (const auto read = read_up_to_.find(seat); read != read_up_to_.end() && history_ && !found->behind)
    read->second = history_->position();
  std::unique_ptr<Party> party = take_out(parties_, seat);
  for (Author& author : authors_.all()) {
    if (author.seat == seat) depart(author);
  }
  return party;
}

void TextMixer::remove(Seat seat, Time now) {
  now_ = std::max(now_, now);
  take_out(parting_, seat);
  Author* own = authors_.find(seat, std::nullopt);
  if (own != nullptr && find(seat)->output) own->away_from = seat;
  std::unique_ptr<Party> party = unseat(seat);
  if (!party) return;
  if (party->output) {
    party->output->close(now_);
    party->last_packets = party->stream->receiver.take_last_packets();
    party->stream.reset();
    away_.push_back(std::move(party));
  }
  reroute(now_);
}

void TextMixer::forget(Seat seat) {
  if (const auto party = take_out(away_, seat); party && party->output->has_unsent())
    tell_(seat, {.kind = Notice::Kind::parted, .text_unsent = true});
  read_up_to_.erase(seat);
  for (const auto& party : parties_) party->held.forget(seat);
  for (Author& author : authors_.all()) {
    author.erasures_apart.erase(seat);
    if (author.away_from == seat) author.away_from.reset();
  }
}

void TextMixer::swap_device(Seat seat, Time now) {
  now_ = std::max(now_, now);
  read_up_to_.erase(seat);
  each_reader([&](Party& party) {
    if (party.seat != seat) return;
    party.behind = false;  // Until the new device's text is set up.
    party.last_packets.clear();
    if (party.stream) {
      party.stream->receiver.finish(now_);
      party.stream->receiver.take_last_packets();
    }
    if (party.output) party.output->await_new_device(routes_[seat].catches_up, now_);
  });
}

void TextMixer::on_exchange(Seat seat, Exchange step, Time now) {
  now_ = std::max(now_, now);
  if (const Party* party = find(seat); party != nullptr && party->output)
    party->output->on_exchange(step, now_);
}

void TextMixer::part(Seat seat, Duration longest, Time now) {
  now_ = std::max(now_, now);
  if (const auto already = std::ranges::find(parting_, seat, &Party::seat); already != parting_.end()) {
    Time& limit = (*already)->cut_short_at;
    if (limit != kNever) limit = std::min(limit, now_ + longest);
    return;
  }
  std::unique_ptr<Party> party = unseat(seat);
  if (!party || !party->stream) {
    tell_(seat, {.kind = Notice::Kind::parted});
    return;
  }
  party->output->turns().depart_all();
  party->stream->ignore_text();
  party->cut_short_at = now_ + longest;
  parting_.push_back(std::move(party));
  reroute(now_);
}

/// Call it once the party's output has advanced.
void TextMixer::see_off(Party& party) {
  TextOutput& output = *party.output;
  if (party.parted) return;
  if (now_ >= party.cut_short_at) {
    party.cut_short_at = kNever;
    party.was_cut_short = output.has_unsent();
    output.abandon_unsent(now_);
    output.advance(now_);
  }
  if (output.busy()) {
    party.was_busy = true;
    return;
  }
  if (party.leaves_at == kNever) party.leaves_at = now_ + (party.was_busy ? kLastPacketTime : 0ms);
  if (now_ < party.leaves_at) return;
  party.parted = true;
  party.leaves_at = party.cut_short_at = kNever;
  tell_(party.seat,
        {.kind = Notice::Kind::parted, .text_unsent = party.was_cut_short || output.has_unsent()});
}

}  // namespace tercet::mixer

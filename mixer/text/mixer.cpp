#include "mixer/text/mixer.hpp"

#include <algorithm>

#include "mixer/text/party.hpp"

namespace tercet::mixer {
namespace {

namespace t140 = codecs::t140;

/// New names go out at once, ahead of their text; past this many a second they wait for the regular reports.
constexpr int kAnnouncementsPerSecond = 10;
/// Named remarks count as relayed from here.
constexpr Seat kNoLeg{0xFFFF};

}  // namespace

TextMixer::TextMixer(const Routes& routes, const TextSettings& settings, Counters& counters, Tell tell)
    : routes_(routes), settings_(settings), counters_(counters), tell_(std::move(tell)) {}

TextMixer::~TextMixer() = default;

TextMixer::Party* TextMixer::find(Seat seat) {
  const auto found = std::ranges::find(parties_, seat, &Party::seat);
  return found != parties_.end() ? found->get() : nullptr;
}

void TextMixer::connect(Seat seat, const Identity& identity, const std::function<void(Party&)>& give) {
  Party* party = find(seat);
  const bool is_new = party == nullptr;
  if (is_new) party = parties_.emplace_back(std::make_unique<Party>(Party{seat})).get();
  party->identity = identity;
  const std::string unsent = party->gateway != nullptr ? party->gateway->close(now_) : "";
  party->gateway = nullptr;
  give(*party);
  if (Author* own = authors_.find(seat, std::nullopt)) own->writing = party->writing;
  const bool catches_up = routes_[seat].catches_up;
  if (!history_ && (identity.emergency_caller || catches_up)) {
    history_.emplace();
    for (const Backlog::Piece& piece : unread_.pieces()) remember(piece);
  }
  const bool new_device = read_up_to_.try_emplace(seat, 0).second;
  if (catches_up && (is_new || new_device)) party->behind = true;
  const bool gets_unread = !catches_up && is_new && parties_.size() > 1 && !unread_.pieces().empty();
  if (party->stream && (gets_unread || !unsent.empty())) party->stream->let_open(now_);
  if (gets_unread) replay(unread_.pieces(), *party);
  if (!unsent.empty()) party->write(nullptr, unsent, now_, true, now_);
  reroute(now_);
}

void TextMixer::configure(Seat seat, rtp::Session& session, const rtp::TextFormat& format,
                          const Identity& identity, Time now) {
  now_ = std::max(now_, now);
  connect(seat, identity, [&](Party& party) {
    if (!party.stream) party.stream = std::make_unique<Stream>(*this, party, session);
    party.writing = Writing::real_time;
    party.stream->receiver.configure(format, now_);
    party.stream->output.configure(format, routes_[seat].receives, now_);
  });
}

void TextMixer::attach(Seat seat, TextGateway& gateway, Writing writing, const Identity& identity, Time now) {
  now_ = std::max(now_, now);
  connect(seat, identity, [&](Party& party) {
    party.gateway = &gateway;
    party.writing = writing;
  });
}

void TextMixer::identify(Seat seat, const Identity& identity, Time now) {
  Party* party = find(seat);
  if (party == nullptr) return;
  party->identity = identity;
  Author* own = identity.name_is_final ? authors_.find(seat, std::nullopt) : nullptr;
  authors_changed_ |= own != nullptr && authors_.rename(*own, identity.name);
  advance(now);
}

void TextMixer::detach(Seat seat, Time now) {
  if (const Party* party = find(seat); party != nullptr && party->gateway != nullptr) remove(seat, now);
}

void TextMixer::type(Seat seat, std::string_view text, Time now) {
  now_ = std::max(now_, now);
  Party* party = find(seat);
  if (party == nullptr) return;
  const auto number = static_cast<std::uint32_t>(now.time_since_epoch().count() * 0x9E3779B97F4A7C15U >> 32);
  take(*party, author_of(*party, std::nullopt, number),
       {std::nullopt, std::string(text), now_, text == t140::kLossMark});
  advance(now_);
}

void TextMixer::end_turn(Seat seat, Time now) {
  const Author* author = authors_.find(seat, std::nullopt);
  for (const auto& to : parties_) {
    if (author != nullptr && to->gateway != nullptr && to->seat != seat) to->gateway->finish(*author, now);
  }
}

bool TextMixer::has_reader(Seat seat) const {
  return std::ranges::any_of(
      parties_, [&](const auto& other) { return other->seat != seat && !routes_[other->seat].hidden; });
}

bool TextMixer::unanswered(const Party& party) const {
  return routes_[party.seat].to_all() && (routes_[party.seat].waiting || !has_reader(party.seat));
}

void TextMixer::remember(Backlog::Piece piece) {
  if (!history_) return;
  if (Author* author = authors_.find(piece.csrc)) author->quoted = true;
  history_->add(std::move(piece));
}

void TextMixer::catch_up(Party& party) {
  std::vector<Backlog::Piece> owed = std::exchange(party.owed, {}).pieces();
  if (party.behind && history_ && !routes_[party.seat].shut_out()) {
    party.behind = false;
    const std::vector<Backlog::Piece> missed = history_->since(read_up_to_[party.seat]);
    if (party.stream && !missed.empty()) party.stream->let_open(now_);
    party.needs_labels = party.needs_labels || std::ranges::any_of(missed, [&](const Backlog::Piece& piece) {
                           const Author* author = authors_.find(piece.csrc);
                           return author == nullptr || !author->seat || author->seat == party.seat;
                         });
    replay(missed, party);
    std::erase_if(owed, [](const Backlog::Piece& piece) { return !piece.only_to; });  // The history had it.
  }
  replay(owed, party);
}

void TextMixer::replay(const std::vector<Backlog::Piece>& pieces, Party& to) {
  for (const Backlog::Piece& piece : pieces) {
    Author* author = authors_.find(piece.csrc);
    if (author != nullptr && !author->seat) author->last_active = now_;  // So that reports name them again.
    // An author who has been forgotten leaves their text to the bridge, and so does the reader's last device.
    to.write(author != nullptr && author->seat != to.seat ? author : nullptr, piece.text, piece.created, true,
             now_);
  }
  if (to.gateway != nullptr && !pieces.empty()) to.gateway->flush();
  // An author who has left would keep their turn for ever.
  for (const Author& author : authors_.all()) {
    if (pieces.empty() || author.seat) continue;
    if (to.stream) to.stream->output.turns().depart(author.csrc);
    if (to.gateway != nullptr) to.gateway->finish(author, now_);
  }
}

/// What the party typed on hold joins what each reader is owed.
void TextMixer::release(Party& party) {
  const Backlog held = std::exchange(party.held, {});
  for (const Backlog::Piece& piece : held.pieces()) {
    if (!piece.only_to && unanswered(party)) keep(unread_, piece);
    if (!piece.only_to) remember(piece);
    for (const auto& to : parties_) {
      if (to.get() != &party && piece.only_to.value_or(to->seat) == to->seat && !routes_[to->seat].reach.deaf)
        keep(to->owed, piece);
    }
  }
}

void TextMixer::reroute(Time now) {
  now_ = std::max(now_, now);
  for (const auto& party : parties_) {
    if (!routes_[party->seat].reach.held) release(*party);
  }
  for (const auto& party : parties_) {
    if (!routes_[party->seat].reach.held) catch_up(*party);
  }
  for (Author& author : authors_.all()) {
    if (author.seat && author.seat != kNoLeg) author.hidden = routes_[*author.seat].hidden;
  }
  const auto visible =
      std::ranges::count(parties_, false, [&](const auto& each) { return routes_[each->seat].hidden; });
  if (visible > 1 &&
      std::ranges::none_of(parties_, [&](const auto& each) { return routes_[each->seat].waiting; }))
    unread_ = {};
  authors_changed_ = true;
  advance(now_);
}

Author& TextMixer::remarker(const Remark& remark) {
  Author* author = authors_.find(kNoLeg, remark.writer);
  if (author == nullptr) {
    if (Author* quietest = authors_.quietest_if_full(kNoLeg)) depart(*quietest);
    author = &add_author(kNoLeg, remark.writer, remark.writer, remark.author);
    author->cname = "remote";
  }
  authors_.touch(*author, now_);
  return *author;
}

void TextMixer::remark(Seat seat, const Remark& remark, Time now) {
  now_ = std::max(now_, now);
  const Author* author = remark.author.empty() ? nullptr : &remarker(remark);
  if (author != nullptr && remark.to_all) remember({author->csrc, remark.text, now_});
  for (const auto& to : parties_) {
    if (remark.to_all ? routes_[to->seat].shut_out() : to->seat != seat) continue;
    if (to->stream) to->stream->let_open(now_);
    to->write(author, remark.text, now_, true, now_);
  }
  advance(now_);
}

void TextMixer::remove(Seat seat, Time now) {
  now_ = std::max(now_, now);
  const auto found = std::ranges::find(parties_, seat, &Party::seat);
  if (found == parties_.end()) return;
  if ((*found)->stream) (*found)->stream->receiver.flush(now_);
  if ((*found)->gateway != nullptr) (*found)->gateway->close(now_);
  release(**found);
  if (const auto read = read_up_to_.find(seat); read != read_up_to_.end() && history_ && !(*found)->behind)
    read->second = history_->position();
  parties_.erase(found);
  for (const auto& party : parties_) party->held.forget(seat);
  for (Author& author : authors_.all()) {
    if (author.seat == seat) depart(author);
  }
  reroute(now_);
}

void TextMixer::swap_device(Seat seat) {
  read_up_to_.erase(seat);
  Party* party = find(seat);
  if (party == nullptr) return;
  party->behind = false;  // Until the new device's text is set up.
  if (party->stream) party->stream->output.await_new_device();
}

void TextMixer::depart(Author& author) {
  authors_.depart(author, now_);
  for (const auto& party : parties_) {
    if (party->stream) party->stream->output.turns().depart(author.csrc);
    if (party->gateway != nullptr) party->gateway->finish(author, now_);
  }
  authors_changed_ = true;
}

Author& TextMixer::add_author(Seat seat, rtp::TextAuthor relayed, std::uint32_t ssrc, std::string_view name) {
  // A receiver would take its own stream's SSRC in a CSRC for the mixer itself.
  while (std::ranges::any_of(
      parties_, [&](const auto& each) { return each->stream && each->stream->session.ssrc() == ssrc; }))
    ++ssrc;
  Author& author = authors_.add(seat, relayed, ssrc, now_);
  authors_.rename(author, name);
  authors_changed_ = true;
  return author;
}

Author& TextMixer::author_of(const Party& party, rtp::TextAuthor relayed, std::uint32_t ssrc) {
  if (Author* known = authors_.find(party.seat, relayed)) return *known;
  // A bridge that passes a call on goes by the caller's name, which belongs on the caller's words.
  if (Author* own = relayed && party.identity.emergency_caller ? authors_.find(party.seat, {}) : nullptr)
    authors_.rename(*own, party.identity.name + " (bridge)");
  Author& author = add_author(party.seat, relayed, ssrc, party.identity.name);
  author.cname = t140::clean_name(party.identity.cname, Authors::kMaxCname);
  author.writing = party.writing;
  author.hidden = routes_[party.seat].hidden;
  if (!relayed) tell_(party.seat, {.kind = Notice::Kind::source, .ssrc = author.csrc});
  return author;
}

void TextMixer::take(Party& from, Author& author, const rtp::ReceivedText& text) {
  if (text.is_loss_mark) {
    counters_.text_marks_received.add();
  } else {
    counters_.text_characters.add(t140::count_characters(text.text));
  }
  authors_.touch(author, now_);
  tell_(from.seat, {.kind = Notice::Kind::text,
                    .ssrc = author.csrc,
                    .author = author.name,
                    .content = text.text,
                    .serial = ++texts_told_});
  if (const Reach<Seat>& reach = routes_[from.seat].reach; reach.held && !reach.muted)
    keep(from.held, {author.csrc, text.text, text.created, reach.only_to});
  if (unanswered(from)) keep(unread_, {author.csrc, text.text, text.created});
  if (history_ && routes_[from.seat].to_all()) remember({author.csrc, text.text, text.created});
  // The first party in a room is its caller, whose text is never dropped for being slow (RFC 9071 §8).
  // Nor is a message, which comes all at once through no fault of its writer's.
  const bool spared = &from == parties_.front().get() || !from.stream;
  // Text is passed on whatever offer and answer say of sending: it may have been typed just before a hold.
  // An echo comes as the bridge's own, since a phone takes its own number on incoming text for a loop.
  for (const auto& to : parties_) {
    if (routes_.reaches(from.seat, to->seat))
      to->write(to.get() != &from ? &author : nullptr, text.text, text.created, spared, now_);
  }
}

void TextMixer::keep(Backlog& backlog, Backlog::Piece piece) {
  if (!backlog.add(std::move(piece))) counters_.text_marks_dropped.add();
}

void TextMixer::announce(Time now) {
  authors_changed_ = false;
  if (now - last_announcement_ >= 1s) {
    last_announcement_ = now;
    recent_announcements_ = 0;
  }
  const bool report = !authors_.all().empty() && ++recent_announcements_ <= kAnnouncementsPerSecond;
  const std::size_t remarkers = authors_.relayed_by(kNoLeg);
  for (const auto& party : parties_) {
    if (!party->stream) continue;
    std::size_t writers = remarkers;
    for (auto other = parties_.begin(); writers < 2 && other != parties_.end(); ++other) {
      if (routes_.reveals((*other)->seat, party->seat))
        writers += std::max<std::size_t>(authors_.relayed_by((*other)->seat), 1);
    }
    party->stream->output.turns().set_several_authors(writers > 1 || party->needs_labels);
    if (report && party->stream->output.multiparty()) party->stream->session.send_report(now);
  }
}

void TextMixer::advance(Time now) {
  now_ = std::max(now_, now);
  for (const auto& party : parties_) {
    if (party->stream) party->stream->receiver.advance(now_);
  }
  if (authors_changed_) announce(now_);
  for (const auto& party : parties_) {
    if (party->stream) party->stream->output.advance(now_);
    if (party->gateway != nullptr) party->gateway->advance(now_);
  }
}

Time TextMixer::deadline() const {
  Time earliest = kNever;
  for (const auto& party : parties_) {
    if (party->stream)
      earliest = std::min({earliest, party->stream->receiver.deadline(), party->stream->output.deadline()});
    if (party->gateway != nullptr) earliest = std::min(earliest, party->gateway->deadline());
  }
  return earliest;
}

}  // namespace tercet::mixer

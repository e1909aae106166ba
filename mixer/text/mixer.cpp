#include "mixer/text/mixer.hpp"

#include <algorithm>

#include "mixer/text/party.hpp"

namespace tercet::mixer {
namespace {

namespace t140 = codecs::t140;

/// New names go out at once, ahead of their text; past this many a second they wait for the regular reports.
constexpr int kAnnouncementsPerSecond = 10;
/// A typist is told no more often that their text was dropped.
constexpr Duration kDropNews = 30s;

}  // namespace

TextMixer::TextMixer(const Routes& routes, const TextSettings& settings, Counters& counters, Tell tell,
                     OnDrop on_drop)
    : routes_(routes),
      settings_(settings),
      counters_(counters),
      tell_(std::move(tell)),
      on_drop_(std::move(on_drop)) {}

TextMixer::~TextMixer() = default;

TextMixer::Party* TextMixer::find(Seat seat) {
  const auto found = std::ranges::find(parties_, seat, &Party::seat);
  return found != parties_.end() ? found->get() : nullptr;
}

void TextMixer::each_reader(const std::function<void(Party&)>& action) {
  for (const Parties* parties : {&parties_, &away_}) {
    for (const auto& party : *parties) action(*party);
  }
}

void TextMixer::configure(Seat seat, rtp::Session& session, const rtp::StreamConfig& config,
                          const Identity& identity, Time now) {
  now_ = std::max(now_, now);
  connect(seat, identity, [&](Party& party) {
    if (!party.output) {
      party.output = std::make_unique<TextOutput>(
          session, authors_, settings_, [this, seat](rtp::TextAuthor author) { note_drop(author, seat); });
    }
    if (!party.stream) party.stream = std::make_unique<Stream>(*this, party, session);
    party.writing = Writing::real_time;
    party.stream->receiver.configure(std::get<rtp::TextFormat>(config.format), now_);
    party.output->configure(session, config, now_);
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

std::string TextMixer::share_out(Author& author, std::string_view text, bool open,
                                 const std::function<bool(const Party&)>& gets,
                                 const std::function<void(Party&, std::string_view)>& give) {
  const auto goes_back = [&](const Party& to) { return to.seat == author.seat; };
  each_reader([&](Party& to) {
    if (!goes_back(to) && gets(to) != open) author.erasures_apart.try_emplace(to.seat, author.erasures);
  });
  const std::string for_all = open ? author.erasures.show(text) : "";
  if (!open) author.erasures.hide(text);
  each_reader([&](Party& to) {
    const auto apart = author.erasures_apart.find(to.seat);
    if (gets(to)) {
      to.had_private_text = (to.had_private_text && to.output && to.output->has_unsent()) || !open;
      give(to, apart != author.erasures_apart.end() ? apart->second.show(text)
               : open                               ? for_all
                                                    : std::string(text));
    } else if (apart != author.erasures_apart.end()) {
      apart->second.hide(text);
    }
  });
  return for_all;
}

/// What the party typed on hold joins what each reader is owed.
void TextMixer::release(Party& party) {
  const Backlog held = std::exchange(party.held, {});
  for (Backlog::Piece piece : held.pieces()) {
    Author forgotten;
    Author* author = authors_.find(piece.csrc);
    piece.text = share_out(
        author != nullptr ? *author : forgotten, piece.text, !piece.only_to,
        [&](const Party& to) {
          return &to != &party && piece.only_to.value_or(to.seat) == to.seat && !routes_[to.seat].reach.deaf;
        },
        [&](Party& to, std::string_view text) {
          keep(to.owed, {piece.csrc, std::string(text), piece.created, piece.only_to});
        });
    if (!piece.only_to && unanswered(party)) keep(unread_, piece);
    if (!piece.only_to) remember(piece);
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
  each_reader([&](Party& to) {
    if (remark.to_all ? routes_[to.seat].shut_out() : to.seat != seat) return;
    if (to.output) to.output->take_no_risk();
    to.had_private_text = to.had_private_text || author == nullptr || !remark.to_all;
    to.write(author, remark.text, now_, true, now_);
  });
  advance(now_);
}

void TextMixer::depart(Author& author) {
  authors_.depart(author, now_);
  each_reader([&](Party& party) {
    if (party.output) party.output->turns().depart(author.csrc);
    if (party.gateway != nullptr) party.gateway->finish(author, now_);
  });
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
  const Routes::Row& route = routes_[from.seat];
  if (route.reach.held) {
    // Muted text is kept too, for nobody, since later backspaces count through it.
    keep(from.held, {author.csrc, text.text, text.created, route.reach.muted ? kNoLeg : route.reach.only_to});
    return;
  }
  // The first party in a room is its caller, whose text is never dropped for being slow (RFC 9071 §8).
  // Nor is a message, which comes all at once through no fault of its writer's.
  const bool spared = route.first || from.identity.emergency_caller || !from.stream;
  // Text is passed on whatever offer and answer say of sending: it may have been typed just before a hold.
  // An echo comes as the bridge's own, since a phone takes its own number on incoming text for a loop.
  std::string for_all = share_out(
      author, text.text, route.to_all(), [&](const Party& to) { return routes_.reaches(from.seat, to.seat); },
      [&](Party& to, std::string_view own) {
        if (to.output && to.output->paused()) author.quoted = true;
        to.write(&to != &from ? &author : nullptr, own, text.created, spared, now_);
      });
  if (for_all.empty()) return;
  if (unanswered(from)) keep(unread_, {author.csrc, for_all, text.created});
  remember({author.csrc, std::move(for_all), text.created});
}

void TextMixer::note_drop(rtp::TextAuthor author, Seat reader) {
  counters_.text_marks_dropped.add();
  Author* typist = author ? authors_.find(*author) : nullptr;
  if (typist == nullptr || !typist->seat || typist->seat == kNoLeg || now_ < typist->told_of_drop + kDropNews)
    return;
  typist->told_of_drop = now_;
  if (!routes_[reader].hidden) on_drop_(*typist->seat, reader);
}

void TextMixer::keep(Backlog& backlog, Backlog::Piece piece) {
  if (!backlog.add(std::move(piece))) counters_.text_marks_dropped.add();
}

std::vector<std::string_view> TextMixer::names_for(const Party& reader) {
  std::vector<std::string_view> names;
  for (const auto& other : parties_) {
    if (routes_.reveals(other->seat, reader.seat)) names.emplace_back(other->identity.name);
  }
  return names;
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
    if (party->gateway != nullptr) party->gateway->know_names(names_for(*party));
    if (!party->stream) continue;
    std::size_t writers = remarkers;
    for (auto other = parties_.begin(); writers < 2 && other != parties_.end(); ++other) {
      if (routes_.reveals((*other)->seat, party->seat))
        writers += std::max<std::size_t>(authors_.relayed_by((*other)->seat), 1);
    }
    party->stream->output.set_several_authors(writers > 1 || party->needs_labels);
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
  for (const auto& party : parting_) {
    party->output->advance(now_);
    see_off(*party);
  }
}

Time TextMixer::deadline() const {
  Time earliest = kNever;
  for (const auto& party : parties_) {
    if (party->stream)
      earliest = std::min({earliest, party->stream->receiver.deadline(), party->stream->output.deadline()});
    if (party->gateway != nullptr) earliest = std::min(earliest, party->gateway->deadline());
  }
  for (const auto& party : parting_)
    earliest = std::min({earliest, party->output->deadline(), party->cut_short_at, party->leaves_at});
  return earliest;
}

}  // namespace tercet::mixer

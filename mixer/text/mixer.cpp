#include "mixer/text/mixer.hpp"

#include <algorithm>

namespace tercet::mixer {
namespace {

namespace t140 = codecs::t140;

/// New names go out at once, ahead of their text; past this many a second they wait for the regular reports.
constexpr int kAnnouncementsPerSecond = 10;
constexpr std::size_t kMaxCname = 128;
/// After its first Authors::kMaxRelayed, a mixer may bring in a new author only this often.
constexpr Duration kNewAuthorInterval = 500ms;
/// Some phones ignore what comes before, or in, the first packet they see. The BOM and its copies go ahead.
constexpr Duration kOpeningTime = 700ms;
/// Named remarks count as relayed from here.
constexpr Seat kNoLeg{0xFFFF};

}  // namespace

class TextMixer::Party final : private rtp::SessionHandler {
 public:
  Party(TextMixer& mixer, Seat party_seat, rtp::Session& party_session)
      : seat(party_seat),
        session(party_session),
        receiver([this](const rtp::ReceivedText& text) { mixer_.take(*this, text); }),
        output(party_session, mixer.authors_, mixer.settings_, mixer.counters_),
        opened(mixer.now_),
        mixer_(mixer) {
    session.attach(*this);
  }

  Seat seat;
  Identity identity;
  rtp::Session& session;
  rtp::TextReceiver receiver;
  TextOutput output;
  Backlog held;  ///< Its own text, while it is on hold.
  Backlog owed;  ///< What others had typed on hold, released while it was still on hold itself.
  Time opened;
  Time author_credit = Time::min();  ///< Moves on with each author it relays.

 private:
  Time heard() { return mixer_.now_ = std::max(mixer_.now_, session.last_heard()); }

  void on_packet(const rtp::Packet& packet, Time /*arrival*/) override {
    const Time now = heard();
    mixer_.author_of(*this, std::nullopt, packet.ssrc);
    receiver.receive(packet, now);
  }
  void on_sender_info(std::uint32_t ssrc, const rtp::SenderInfo& info) override {
    receiver.on_packet_count(ssrc, info.packets, heard());
  }
  void on_report(const rtp::ReportBlock& block) override { output.sender().on_report(block, heard()); }
  void on_description(const rtp::SourceDescription& source) override {
    const Time now = heard();
    if (!session.is_peer(source.ssrc)) receiver.on_relayed_source(session.reporter(), source.ssrc, now);
    mixer_.describe(*this, source);
  }
  void on_bye(std::uint32_t ssrc) override {
    heard();
    if (Author* author = mixer_.authors_.find(seat, ssrc)) mixer_.depart(*author);
  }
  void describe_sources(rtp::RtcpWriter& writer) override {
    if (!output.multiparty() && !mixer_.settings_.csrc_for_unaware) return;
    // Every name goes in every report, since some receivers keep only the last report's.
    for (const Author& author : mixer_.authors_.all()) {
      const bool gone = !author.seat && mixer_.now_ - author.last_active > Authors::kRemembered;
      const bool secret = author.hidden && !(author.seat && mixer_.routes_.reaches(*author.seat, seat));
      if (author.seat != seat && !gone && !secret &&
          !writer.describe({author.csrc, author.cname, author.name}))
        break;
    }
  }

  TextMixer& mixer_;
};

TextMixer::TextMixer(const Routes& routes, const TextSettings& settings, Counters& counters, Tell tell)
    : routes_(routes), settings_(settings), counters_(counters), tell_(std::move(tell)) {}

TextMixer::~TextMixer() = default;

void TextMixer::configure(Seat seat, rtp::Session& session, const rtp::TextFormat& format,
                          const Identity& identity, Time now) {
  now_ = std::max(now_, now);
  auto found = std::ranges::find(parties_, seat, &Party::seat);
  const bool is_new = found == parties_.end();
  if (is_new) found = parties_.insert(found, std::make_unique<Party>(*this, seat, session));
  Party& party = **found;
  party.identity = identity;
  party.receiver.configure(format, now_);
  party.output.configure(format, routes_[seat].receives, now_);
  if (is_new && parties_.size() > 1 && !unread_.pieces().empty()) {
    party.output.sender().wait_until(now_ + kOpeningTime);
    replay(unread_, party);
  }
  reroute(now_);
}

bool TextMixer::unanswered(const Party& party) const {
  const auto reads = [&](const auto& other) { return other.get() != &party && !routes_[other->seat].hidden; };
  return routes_[party.seat].to_all() &&
         (routes_[party.seat].waiting || std::ranges::none_of(parties_, reads));
}

void TextMixer::replay(const Backlog& backlog, Party& to) {
  for (const Backlog::Piece& piece : backlog.pieces()) {
    if (const Author* author = authors_.find(piece.csrc))
      to.output.write(author, piece.text, piece.created, true, now_);
  }
}

/// What the party typed on hold joins what each reader is owed.
void TextMixer::release(Party& party) {
  const Backlog held = std::exchange(party.held, {});
  for (const Backlog::Piece& piece : held.pieces()) {
    if (!piece.only_to && unanswered(party)) keep(unread_, piece);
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
    if (!routes_[party->seat].reach.held) replay(std::exchange(party->owed, {}), *party);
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
  for (const auto& to : parties_) {
    if (remark.to_all ? routes_[to->seat].shut_out() : to->seat != seat) continue;
    if (now_ < to->opened + kOpeningTime) to->output.sender().wait_until(to->opened + kOpeningTime);
    to->output.write(author, remark.text, now_, true, now_);
  }
  advance(now_);
}

void TextMixer::remove(Seat seat, Time now) {
  now_ = std::max(now_, now);
  const auto found = std::ranges::find(parties_, seat, &Party::seat);
  if (found == parties_.end()) return;
  (*found)->receiver.flush(now_);
  release(**found);
  parties_.erase(found);
  for (const auto& party : parties_) party->held.forget(seat);
  for (Author& author : authors_.all()) {
    if (author.seat == seat) depart(author);
  }
  reroute(now_);
}

void TextMixer::swap_device(Seat seat) {
  const auto found = std::ranges::find(parties_, seat, &Party::seat);
  if (found != parties_.end()) (*found)->output.await_new_device();
}

void TextMixer::depart(Author& author) {
  authors_.depart(author, now_);
  for (const auto& party : parties_) party->output.turns().depart(author.csrc);
  authors_changed_ = true;
}

bool TextMixer::admit_author(Party& party, std::uint32_t csrc) {
  if (authors_.find(party.seat, csrc) != nullptr) return true;
  party.author_credit =
      std::max(party.author_credit, now_ - static_cast<int>(Authors::kMaxRelayed) * kNewAuthorInterval);
  if (party.author_credit >= now_) return false;
  party.author_credit += kNewAuthorInterval;
  if (Author* quietest = authors_.quietest_if_full(party.seat)) depart(*quietest);
  return true;
}

Author& TextMixer::add_author(Seat seat, rtp::TextAuthor relayed, std::uint32_t ssrc, std::string_view name) {
  // A receiver would take its own stream's SSRC in a CSRC for the mixer itself.
  while (std::ranges::any_of(parties_, [&](const auto& each) { return each->session.ssrc() == ssrc; }))
    ++ssrc;
  Author& author = authors_.add(seat, relayed, ssrc, now_);
  authors_.rename(author, name);
  authors_changed_ = true;
  return author;
}

Author& TextMixer::author_of(const Party& party, rtp::TextAuthor relayed, std::uint32_t ssrc) {
  if (Author* known = authors_.find(party.seat, relayed)) return *known;
  Author& author = add_author(party.seat, relayed, ssrc, party.identity.name);
  author.cname = t140::clean_name(party.identity.cname, kMaxCname);
  author.hidden = routes_[party.seat].hidden;
  if (!relayed) tell_(party.seat, {.kind = Notice::Kind::source, .ssrc = author.csrc});
  return author;
}

void TextMixer::describe(Party& from, const rtp::SourceDescription& source) {
  const bool own = from.session.is_peer(source.ssrc);
  if (own ? from.identity.anonymous : !from.output.multiparty() || !admit_author(from, source.ssrc)) return;
  Author& author = own ? author_of(from, std::nullopt, from.session.peer_ssrc().value_or(source.ssrc))
                       : author_of(from, source.ssrc, source.ssrc);
  if (!source.cname.empty()) author.cname = t140::clean_name(source.cname, kMaxCname);
  if (!own || !from.identity.name_is_final) authors_changed_ |= authors_.rename(author, source.name);
}

void TextMixer::take(Party& from, const rtp::ReceivedText& text) {
  if (text.author && !admit_author(from, *text.author)) {
    take(from, {std::nullopt, std::string(t140::kLossMark), text.created, true});
    return;
  }
  if (text.is_loss_mark) {
    counters_.text_marks_received.add();
  } else {
    counters_.text_characters.add(t140::count_characters(text.text));
  }
  Author& author = author_of(from, text.author, text.author.value_or(from.session.peer_ssrc().value_or(1)));
  authors_.touch(author, now_);
  tell_(from.seat, {.kind = Notice::Kind::text,
                    .ssrc = author.csrc,
                    .author = author.name,
                    .content = text.text,
                    .serial = ++texts_told_});
  if (const Reach<Seat>& reach = routes_[from.seat].reach; reach.held && !reach.muted)
    keep(from.held, {author.csrc, text.text, text.created, reach.only_to});
  if (unanswered(from)) keep(unread_, {author.csrc, text.text, text.created});
  // The first party in a room is its caller, whose text is never dropped for being slow (RFC 9071 §8).
  const bool spared = &from == parties_.front().get();
  // Text is passed on whatever offer and answer say of sending: it may have been typed just before a hold.
  // An echo comes as the bridge's own, since a phone takes its own number on incoming text for a loop.
  for (const auto& to : parties_) {
    if (routes_.reaches(from.seat, to->seat))
      to->output.write(to.get() != &from ? &author : nullptr, text.text, text.created, spared, now_);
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
    std::size_t writers = remarkers;
    for (auto other = parties_.begin(); writers < 2 && other != parties_.end(); ++other) {
      if (routes_.reveals((*other)->seat, party->seat))
        writers += std::max<std::size_t>(authors_.relayed_by((*other)->seat), 1);
    }
    party->output.turns().set_several_authors(writers > 1);
    if (report && party->output.multiparty()) party->session.send_report(now);
  }
}

void TextMixer::advance(Time now) {
  now_ = std::max(now_, now);
  for (const auto& party : parties_) party->receiver.advance(now_);
  if (authors_changed_) announce(now_);
  for (const auto& party : parties_) party->output.advance(now_);
}

Time TextMixer::deadline() const {
  Time earliest = kNever;
  for (const auto& party : parties_)
    earliest = std::min({earliest, party->receiver.deadline(), party->output.deadline()});
  return earliest;
}

}  // namespace tercet::mixer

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

}  // namespace

class TextMixer::Party final : private rtp::SessionHandler {
 public:
  Party(TextMixer& mixer, Seat party_seat, rtp::Session& party_session)
      : seat(party_seat),
        session(party_session),
        receiver([this](const rtp::ReceivedText& text) { mixer_.take(*this, text); }),
        output(party_session, mixer.authors_, mixer.settings_, mixer.counters_),
        mixer_(mixer) {
    session.attach(*this);
  }

  Seat seat;
  Identity identity;
  rtp::Session& session;
  rtp::TextReceiver receiver;
  TextOutput output;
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
      if (author.seat != seat && !gone && !writer.describe({author.csrc, author.cname, author.name})) break;
    }
  }

  TextMixer& mixer_;
};

TextMixer::TextMixer(const Routes& routes, const TextSettings& settings, Counters& counters,
                     OnAuthor on_author)
    : routes_(routes), settings_(settings), counters_(counters), on_author_(std::move(on_author)) {}

TextMixer::~TextMixer() = default;

void TextMixer::configure(Seat seat, rtp::Session& session, const rtp::TextFormat& format,
                          const Identity& identity, Time now) {
  now_ = std::max(now_, now);
  auto found = std::ranges::find(parties_, seat, &Party::seat);
  if (found == parties_.end()) found = parties_.insert(found, std::make_unique<Party>(*this, seat, session));
  Party& party = **found;
  party.identity = identity;
  party.receiver.configure(format, now_);
  party.output.configure(format, routes_[seat].receives, now_);
  if (parties_.size() > 1 && !unread_.empty()) {
    party.output.sender().wait_until(now_ + kOpeningTime);
    for (const Unread& unread : std::exchange(unread_, {})) {
      if (const Author* author = authors_.find(unread.csrc))
        party.output.write(*author, unread.text, unread.created, true, now_);
    }
    unread_bytes_ = 0;
  }
  authors_changed_ = true;
  advance(now_);
}

void TextMixer::remove(Seat seat, Time now) {
  now_ = std::max(now_, now);
  const auto found = std::ranges::find(parties_, seat, &Party::seat);
  if (found == parties_.end()) return;
  (*found)->receiver.flush(now_);
  parties_.erase(found);
  for (Author& author : authors_.all()) {
    if (author.seat == seat) depart(author);
  }
  authors_changed_ = true;
  advance(now_);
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

Author& TextMixer::author_of(const Party& party, rtp::TextAuthor relayed, std::uint32_t ssrc) {
  if (Author* known = authors_.find(party.seat, relayed)) return *known;
  // A receiver would take its own stream's SSRC in a CSRC for the mixer itself.
  while (std::ranges::any_of(parties_, [&](const auto& each) { return each->session.ssrc() == ssrc; }))
    ++ssrc;
  Author& author = authors_.add(party.seat, relayed, ssrc, now_);
  author.cname = t140::clean_name(party.identity.cname, kMaxCname);
  authors_.rename(author, party.identity.name);
  if (!relayed) on_author_(party.seat, author.csrc);
  authors_changed_ = true;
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
  if (parties_.size() == 1) keep_unread(author, text);
  // The first party in a room is its caller, whose text is never dropped for being slow (RFC 9071 §8).
  const bool spared = &from == parties_.front().get();
  // Text is passed on whatever the routes say of sending: it may have been typed just before a hold.
  for (const auto& to : parties_) {
    if (to.get() != &from) to->output.write(author, text.text, text.created, spared, now_);
  }
}

void TextMixer::keep_unread(const Author& author, const rtp::ReceivedText& text) {
  if (unread_bytes_ > kMaxUnreadBytes) return;
  unread_bytes_ += text.text.size();
  if (unread_.empty() || unread_.back().csrc != author.csrc)
    unread_.push_back({author.csrc, {}, text.created});
  unread_.back().text += unread_bytes_ > kMaxUnreadBytes ? t140::kLossMark : text.text;
  if (unread_bytes_ > kMaxUnreadBytes) counters_.text_marks_dropped.add();
}

void TextMixer::announce(Time now) {
  authors_changed_ = false;
  if (now - last_announcement_ >= 1s) {
    last_announcement_ = now;
    recent_announcements_ = 0;
  }
  const bool report = !authors_.all().empty() && ++recent_announcements_ <= kAnnouncementsPerSecond;
  for (const auto& party : parties_) {
    const auto relays_several = [&](const auto& other) {
      return other != party && authors_.relayed_by(other->seat) > 1;
    };
    party->output.turns().set_several_authors(parties_.size() > 2 ||
                                              std::ranges::any_of(parties_, relays_several));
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

#include "mixer/text/party.hpp"

namespace tercet::mixer {
namespace {

/// After its first Authors::kMaxRelayed, a mixer may bring in a new author only this often.
constexpr Duration kNewAuthorInterval = 500ms;

}  // namespace

void TextMixer::Party::write(const Author* author, std::string_view text, Time created, bool spared,
                             Time now) const {
  if (text.empty()) return;
  if (output) {
    output->write(author, text, created, spared, now);
  } else {
    gateway->write(author, text, now);
  }
}

TextMixer::Stream::Stream(TextMixer& mixer, Party& party, rtp::Session& its_session)
    : session(its_session),
      receiver([this](const rtp::ReceivedText& text) { take(text); }, std::exchange(party.last_packets, {})),
      output(*party.output),
      mixer_(mixer),
      party_(party) {
  session.attach(*this);
}

bool TextMixer::Stream::admit_author(std::uint32_t csrc) {
  if (mixer_.authors_.find(party_.seat, csrc) != nullptr) return true;
  author_credit_ =
      std::max(author_credit_, mixer_.now_ - static_cast<int>(Authors::kMaxRelayed) * kNewAuthorInterval);
  if (author_credit_ >= mixer_.now_) return false;
  author_credit_ += kNewAuthorInterval;
  if (Author* quietest = mixer_.authors_.quietest_if_full(party_.seat)) mixer_.depart(*quietest);
  return true;
}

void TextMixer::Stream::take(const rtp::ReceivedText& text) {
  if (ignores_text_) return;
  if (text.author && !admit_author(*text.author)) {
    take({std::nullopt, std::string(codecs::t140::kLossMark), text.created, true});
    return;
  }
  mixer_.take(party_,
              mixer_.author_of(party_, text.author, text.author.value_or(session.peer_ssrc().value_or(1))),
              text);
}

void TextMixer::Stream::on_packet(const rtp::Packet& packet, Time /*arrival*/) {
  const Time now = heard();
  output.on_packet(std::exchange(restarts_, false), now);
  if (ignores_text_) return;
  mixer_.author_of(party_, std::nullopt, packet.ssrc);
  receiver.receive(packet, now);
}

void TextMixer::Stream::on_sender_info(std::uint32_t ssrc, const rtp::SenderInfo& info) {
  receiver.on_packet_count(ssrc, info.packets, heard());
}

void TextMixer::Stream::on_description(const rtp::SourceDescription& source) {
  const Time now = heard();
  if (ignores_text_) return;
  const bool own = session.is_peer(source.ssrc);
  if (!own) receiver.on_relayed_source(session.reporter(), source.ssrc, now);
  if (own ? party_.identity.anonymous : !output.multiparty() || !admit_author(source.ssrc)) return;
  Author& author = own ? mixer_.author_of(party_, std::nullopt, session.peer_ssrc().value_or(source.ssrc))
                       : mixer_.author_of(party_, source.ssrc, source.ssrc);
  if (!source.cname.empty()) author.cname = codecs::t140::clean_name(source.cname, Authors::kMaxCname);
  if (own && party_.identity.name_is_final) return;
  std::string name = codecs::t140::clean_name(source.name);
  if (party_.identity.reserved && name != author.given_name) name = party_.identity.reserved->set_apart(name);
  mixer_.authors_changed_ |= mixer_.authors_.rename(author, name);
}

void TextMixer::Stream::on_bye(std::uint32_t ssrc) {
  heard();
  receiver.on_bye(ssrc);
  if (Author* author = mixer_.authors_.find(party_.seat, ssrc)) mixer_.depart(*author);
}

void TextMixer::Stream::describe_sources(rtp::RtcpWriter& writer) {
  if (!output.multiparty() && !mixer_.settings_.csrc_for_unaware) return;
  // Every name goes in every report, since some receivers keep only the last report's.
  const bool owed = output.has_unsent();
  for (Author& author : mixer_.authors_.all()) {
    if (owed && author.quoted && !author.seat) author.last_active = mixer_.now_;
    const bool gone = !author.seat && mixer_.now_ - author.last_active > Authors::kRemembered;
    const bool secret = author.hidden && !(author.seat && mixer_.routes_.reaches(*author.seat, party_.seat));
    if (author.seat != party_.seat && !gone && !secret &&
        !writer.describe({author.csrc, author.cname, author.name}))
      break;
  }
}

}  // namespace tercet::mixer

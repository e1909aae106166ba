#include "control/phone/text_stream.hpp"

#include "codecs/t140.hpp"

namespace tercet::phone {
namespace {
constexpr std::size_t kMaxNames = 4096;
}  // namespace

TextStream::TextStream(rtp::Session& session, rtp::TextSink sink, Duration batching)
    : session_(session), sender_(session, batching), receiver_(std::move(sink)) {
  session.attach(*this);
}

void TextStream::configure(const rtp::TextFormat& format, bool may_send, Time now) {
  sender_.configure(format, may_send, now);
  receiver_.configure(format, now);
}

void TextStream::type(std::string_view text, Time now) {
  sender_.write({std::nullopt, codecs::t140::clean(text)}, now);
  sender_.advance(now);
}

void TextStream::advance(Time now) {
  sender_.advance(now);
  receiver_.advance(now);
}

void TextStream::on_sender_info(std::uint32_t ssrc, const rtp::SenderInfo& info) {
  receiver_.on_packet_count(ssrc, info.packets, session_.last_heard());
}

void TextStream::on_description(const rtp::SourceDescription& source) {
  if (session_.is_peer(source.ssrc)) return;
  receiver_.on_relayed_source(session_.reporter(), source.ssrc, session_.last_heard());
  if (names_.size() < kMaxNames)
    names_[source.ssrc] = codecs::t140::clean_name(source.name.empty() ? source.cname : source.name);
}

std::string TextStream::name_of(std::uint32_t csrc) const {
  const auto found = names_.find(csrc);
  return found != names_.end() ? found->second : "";
}

}  // namespace tercet::phone

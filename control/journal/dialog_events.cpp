#include "control/journal/dialog_events.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "control/sip/mime.hpp"
#include "control/store/call_log.hpp"

namespace tercet::journal {
namespace {

const char* direction(bool ours) { return ours ? "outgoing" : "incoming"; }

std::vector<std::string> lines_of(std::string_view description, std::string_view start) {
  std::vector<std::string> found;
  while (!description.empty()) {
    if (const std::string_view line = sip::take_line(description); line.starts_with(start))
      found.emplace_back(line.substr(start.size()));
  }
  return found;
}

}  // namespace

/// RFC 6035, for the first medium that has figures.
std::string DialogEvents::report(Time time) const {
  const auto* found =
      std::ranges::find_if(quality_, [](const rtp::Quality& each) { return each.from_peer.has_value(); });
  const rtp::Quality quality = found != quality_.end() ? *found : rtp::Quality();
  std::string span =
      fmt::format("Timestamps: START={} STOP={}\r\n", store::timestamp(media_since_), store::timestamp(time));
  const auto metrics = [&](const std::optional<rtp::Quality::Direction>& figures) {
    if (!figures) return span;
    return span + fmt::format("PacketLoss: NLR={:.1f}\r\nDelay: {}IAJ={}\r\n", 100 * figures->recent_loss,
                              quality.round_trip ? fmt::format("RTD={} ", *quality.round_trip / 1ms) : "",
                              figures->jitter / 1ms);
  };
  return fmt::format(
      "VQSessionReport: CallTerm\r\nCallID: {}\r\nLocalID: {}\r\nRemoteID: {}\r\nOrigID: "
      "{}\r\nLocalMetrics:\r\n{}{}",
      call_id_, parties_[1], parties_[0], parties_[we_called_ ? 1 : 0], metrics(quality.from_peer),
      quality.to_peer ? "RemoteMetrics:\r\n" + metrics(quality.to_peer) : "");
}

void DialogEvents::end_media(Time time, const Emit& emit) {
  if (std::exchange(media_, {}).empty()) return;
  emit("MediaEndLogEvent", time,
       {{"direction", direction(we_called_)}, {"mediaLabel", labels_}, {"mediaQualityStats", report(time)}});
}

void DialogEvents::start_media(Time time, const Emit& emit) {
  if (descriptions_[0].empty() || descriptions_[1].empty()) return;
  std::string media =
      fmt::format("{}", fmt::join(lines_of(descriptions_[0] + "\n" + descriptions_[1], "m="), "\n"));
  if (media == media_) return;
  end_media(time, emit);
  media_ = std::move(media);
  media_since_ = time;
  const std::string& description = descriptions_[we_called_ ? 1 : 0];
  labels_ = lines_of(description, "a=label:");
  if (labels_.empty()) labels_.emplace_back();
  emit("MediaStartLogEvent", time,
       {{"direction", direction(we_called_)}, {"sdp", description}, {"mediaLabel", labels_}});
}

void DialogEvents::end(Time time, bool by_us, const Emit& emit) {
  if (!in_call()) return;
  end_media(time, emit);
  state_ = State::ended;
  emit("CallEndLogEvent", time, {{"direction", direction(by_us)}});
}

void DialogEvents::see(const Seen& seen, const std::string& text, const Emit& emit) {
  const sip::Message& message = seen.message;
  const std::optional<sip::Parsed> safe = sip::parse_datagram(text);
  if (!safe) return;
  const sip::Headers& headers = safe->message.headers;
  const std::string method = message.is_request()
                                 ? message.method
                                 : sip::CSeq::parse(headers.get("CSeq")).value_or(sip::CSeq()).method;
  if (message.method == "INVITE" && state_ == State::none) {
    state_ = State::ringing;
    we_called_ = seen.sent;
    call_id_ = headers.get("Call-ID");
    for (const bool ours : {false, true})
      parties_[ours ? 1 : 0] = sip::NameAddress::parse(headers.get(ours == we_called_ ? "From" : "To"))
                                   .value_or(sip::NameAddress())
                                   .to_string();
    emit("CallStartLogEvent", seen.time, {{"direction", direction(we_called_)}});
  }
  emit("CallSignalingMessageLogEvent", seen.time,
       {{"direction", direction(seen.sent)}, {"protocol", "sip"}, {"text", text}});
  if (!in_call()) return;

  if (std::string description = sip::sdp_of(safe->message); !description.empty() && method != "OPTIONS")
    descriptions_[seen.sent ? 1 : 0] = std::move(description);
  if (method == "INVITE" && message.succeeded()) state_ = State::answered;
  const bool settles = (message.succeeded() && (method == "INVITE" || method == "UPDATE")) || method == "ACK";
  if (state_ == State::answered && settles && !safe->message.body.empty()) start_media(seen.time, emit);
  // A challenge or a redirection is followed by another INVITE.
  const bool refused = state_ == State::ringing && method == "INVITE" && message.status >= 400 &&
                       message.status != 401 && message.status != 407 && message.status != 422;
  if (message.method == "BYE" || refused) end(seen.time, seen.sent, emit);
}

}  // namespace tercet::journal

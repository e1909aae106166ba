#include "control/services/test_calls.hpp"

#include "control/services/caller/location.hpp"

namespace tercet::services {
namespace {

constexpr Duration kWindow = 1min;
constexpr Duration kOpening = 1s;

std::string report_on(const sip::Incoming& invite, const Needs& needs, const focus::CallContext& context,
                      const std::string& domain) {
  const Location location = Location::read(context);
  const sdp::Tags tags = needs.reads();
  std::string languages;
  for (const std::string& tag : tags) languages.append(languages.empty() ? "" : " ").append(tag);
  return "This is a test call to " + domain + ". Nobody has been alerted.\r\n" +
         "Service: " + codecs::t140::printable(invite.uri->address(), 100) + "\r\n" +
         "Location: " + (location.empty() ? "none received" : location.describe()) + "\r\n" +
         "Languages: " + (tags.empty() ? "none received" : languages) + "\r\n" +
         "Media: " + needs.describe() + "\r\n";
}

}  // namespace

std::optional<sip::Refusal> TestCalls::check_rate(const std::string& source) {
  while (!recent_.empty() && recent_.front().first + kWindow <= place_.now()) recent_.pop_front();
  const TestCallSettings& limits = place_.settings.test_calls;
  const auto own =
      static_cast<std::size_t>(std::ranges::count(recent_, source, &decltype(recent_)::value_type::second));
  if (own >= limits.per_caller || recent_.size() >= limits.in_all) {
    sip::Refusal refusal{486, "too many test calls"};
    refusal.headers.add("Retry-After", "60");
    return refusal;
  }
  recent_.emplace_back(place_.now(), source);
  return std::nullopt;
}

std::optional<sip::Refusal> TestCalls::admit(const sip::Incoming& invite, const focus::Requester& who,
                                             bool echo) {
  // A stranger can give any name, so only their address counts.
  if (auto refusal = echo ? std::nullopt
                          : check_rate(invite.flow.remote.host() + (who.authorised() ? who.caller.uri : "")))
    return refusal;
  focus::Conference& conference = place_.focus.directory().create_private(false, invite.flow);
  conference.two_party = true;
  const Needs needs = Needs::read(invite.message);
  focus::Profile profile{.who = who, .role = focus::Role::caller, .options = *invite.uri, .ordinary = true};
  profile.terms.languages = needs.stated;
  for (sdp::Languages& each : profile.terms.languages) std::swap(each.send, each.receive);
  profile.terms.loopback = echo ? 0 : place_.settings.test_calls.loopback_packets;
  focus::Participant* party = place_.focus.admission().seat(conference, invite, std::move(profile), false);
  if (party == nullptr) return std::nullopt;
  party->control({.whisper = focus::kAllMedia, .listener = party->id(), .tty = party->controls().tty});

  Running& running = running_.try_emplace(conference.room(), place_.timers()).first->second;
  running.echo = echo;
  if (!echo) running.report = report_on(invite, needs, conference.context(), place_.domain());
  // Many phones cannot find the session description in a multipart answer.
  const bool takes_body = invite.headers().lists("Accept", "text/plain") ||
                          invite.message.body.find("a=loopback-source") != std::string::npos;
  std::vector<sip::Part> parts;
  if (!echo && takes_body) {
    parts.push_back(sip::make_part("text/plain;charset=UTF-8", running.report));
    parts.back().headers.add("Content-Disposition", "render;handling=optional");
  }
  party->answer(parts);
  place_.note(conference.name(), echo ? "echo" : "test call", who.caller.uri);
  end_after(echo ? kLongestEcho : place_.settings.test_calls.length, conference.room());
  return std::nullopt;
}

void TestCalls::end_after(Duration delay, mixer::RoomId room) {
  running_.at(room).end.start(delay,
                              [this, room] { place_.focus.directory().find(room)->end("the test is over"); });
}

void TestCalls::on_changed(mixer::RoomId room) {
  const auto found = running_.find(room);
  if (found == running_.end() || found->second.report.empty()) return;
  found->second.telling.start(0s, [this, room, &running = found->second] {
    focus::Conference& conference = *place_.focus.directory().find(room);
    const focus::Participant& party = conference.parties().front();
    const rtp::StreamConfig* text = party.call().media().agreed(rtp::Medium::text);
    if (!party.has(rtp::Medium::text) || (text != nullptr && text->loopback)) return;
    running.report_read_at =
        place_.now() + kOpening + kTimePerCharacter * static_cast<int>(running.report.size());
    conference.say(std::exchange(running.report, {}), &party);
  });
}

void TestCalls::on_looped_back(const focus::Participant& party, rtp::Medium medium) {
  const mixer::RoomId room = party.conference().room();
  const auto found = running_.find(room);
  if (found == running_.end()) return;
  Running& running = found->second;
  running.looped[medium] = true;
  const bool done = std::ranges::all_of(rtp::kMedia, [&](rtp::Medium each) {
    const rtp::StreamConfig* stream = party.call().media().agreed(each);
    return stream == nullptr || !stream->loopback || running.looped[each];
  });
  if (done) end_after(std::max(running.report_read_at, place_.now() + kOpening) - place_.now(), room);
}

std::string_view TestCalls::kind_of(mixer::RoomId room) const {
  const auto found = running_.find(room);
  return found == running_.end() ? "" : found->second.echo ? "echo" : "test";
}

}  // namespace tercet::services

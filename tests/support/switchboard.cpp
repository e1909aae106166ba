#include "tests/support/switchboard.hpp"

namespace tercet::test {
namespace {

using rtp::Medium;

std::string contact_of(const Line& line) { return "Contact: <sip:" + line.user + "@127.0.0.1:5070>\n"; }

std::string user_in(std::string_view address) { return sip::uri_of(address).value().user; }

/// Each m-line's medium, and whether it is in use.
std::vector<std::pair<Medium, bool>> media_in(const sip::Message& message) {
  std::string error;
  const sdp::Description description = sdp::Description::parse(sip::sdp_of(message), error).value();
  std::vector<std::pair<Medium, bool>> found;
  found.reserve(description.media.size());
  for (const sdp::Media& line : description.media) {
    found.emplace_back(line.kind == "audio"   ? Medium::audio
                       : line.kind == "video" ? Medium::video
                                              : Medium::text,
                       line.port != 0);
  }
  return found;
}

/// A stream that takes the offer's first format of a kind that every test phone has.
std::string section_for(Medium medium, bool used, int payload) {
  const std::string number = std::to_string(payload);
  std::string head =
      "m=" + std::string(rtp::name_of(medium)) + (used ? " 6000" : " 0") + " RTP/AVP " + number + "\n";
  if (medium == Medium::audio) return head;
  return head + "a=rtpmap:" + number + (medium == Medium::video ? " H264/90000\n" : " t140/1000\n");
}

int payload_of(std::string_view offer, Medium medium) {
  if (medium == Medium::audio) return 0;
  const std::size_t name = offer.find(medium == Medium::video ? " H264/" : " t140/");
  if (name == std::string_view::npos) return medium == Medium::video ? 96 : 98;
  const std::size_t colon = offer.rfind(':', name) + 1;
  return sip::to_number<int>(offer.substr(colon, name - colon)).value();
}

}  // namespace

std::string Switchboard::describe(Line& line) {
  std::string text = "Content-Type: application/sdp\n\nv=0\no=- 1 " + std::to_string(++line.version) +
                     " IN IP4 127.0.0.1\ns=-\nc=IN IP4 127.0.0.1\nt=0 0\n";
  for (const Medium medium : line.layout) {
    text += section_for(medium, line.media[medium], payload_of(line.invite.body, medium));
    const std::string& language = medium == Medium::video ? line.sign : line.spoken;
    if (!language.empty())
      text.append("a=hlang-send:").append(language).append("\na=hlang-recv:").append(language) += "\n";
    if (line.holds) text += "a=sendonly\n";
  }
  return text;
}

std::string Switchboard::answer_to(Line& line, const sip::Message& offer) {
  line.invite = offer;
  line.layout.clear();
  line.media = {};
  for (const auto& [medium, used] : media_in(offer)) {
    line.layout.push_back(medium);
    line.media[medium] |= used && line.accepts[medium];
  }
  return contact_of(line) + describe(line);
}

sip::Message Switchboard::request(Line& line, const std::string& method, const std::string& rest) {
  const auto send = [&](const std::string& name, const std::string& tail) {
    const std::string target = line.conference.empty() ? sip::uri_of(line.remote).value().to_string()
                                                       : "sip:" + line.conference + "@127.0.0.1";
    feed(name + " " + target + " SIP/2.0\nVia: SIP/2.0/UDP 127.0.0.1:5070;branch=z9hG4bK" + line.call_id +
         (name == "ACK" ? "a" : "") + std::to_string(line.cseq) + "\nFrom: " + line.local +
         "\nTo: " + line.remote + "\nCall-ID: " + line.call_id + "\nCSeq: " + std::to_string(line.cseq) +
         " " + name + "\n" + contact_of(line) + tail);
  };
  ++line.cseq;
  send(method, rest);
  const auto found = std::ranges::find_if(sent, [&](const Outgoing& each) {
    return each.message.status >= 200 && each.message.headers.get("Call-ID") == line.call_id &&
           each.message.headers.get("CSeq") == std::to_string(line.cseq) + " " + method;
  });
  if (found == sent.end()) throw std::logic_error(method + " got no final response");
  sip::Message response = found->message;
  if (method == "INVITE" && response.succeeded()) {
    line.remote = response.headers.get("To");
    line.conference = user_in(response.headers.get("Contact"));
    line.state = Line::State::connected;
    line.media = {};
    for (const auto& [medium, used] : media_in(response)) line.media[medium] |= used;
    send("ACK", "");
  }
  pass();
  return response;
}

Line* Switchboard::dial(Line line, const std::string& uri, const std::string& headers) {
  line.call_id = tokens.text();
  if (line.local.empty()) line.local = "<sip:" + line.user + "@127.0.0.1:5070>;tag=peer";
  line.remote = "<" + uri + ">";
  line.media = line.accepts;
  std::ranges::copy_if(rtp::kMedia, std::back_inserter(line.layout),
                       [&](Medium each) { return line.media[each]; });
  Line& added = lines.emplace_back(std::move(line));
  const std::string offer = describe(added);
  if (request(added, "INVITE", headers + offer).succeeded()) return &added;
  added.state = Line::State::over;
  return nullptr;
}

void Switchboard::answer(Line& line, MediaSet accepted) {
  line.accepts = accepted;
  line.state = Line::State::connected;
  const sip::Message invite = line.invite;
  reply(invite, 200, answer_to(line, invite));
  pass();
}

void Switchboard::refuse(Line& line, int status) {
  line.state = Line::State::over;
  reply(line.invite, status);
  pass();
}

void Switchboard::hang_up(Line& line) {
  line.state = Line::State::over;
  request(line, "BYE");
}

void Switchboard::reinvite(Line& line) {
  const sip::Message response = request(line, "INVITE", describe(line));
  if (!response.succeeded()) throw std::logic_error("a re-INVITE got " + sip::describe(response));
}

void Switchboard::hold(Line& line, bool on) {
  line.holds = on;
  reinvite(line);
}

void Switchboard::add(Line& line, Medium medium) {
  line.accepts[medium] = line.media[medium] = true;
  if (std::ranges::count(line.layout, medium) == 0) line.layout.push_back(medium);
  reinvite(line);
}

int Switchboard::refer(Line& line, const std::string& uri) {
  return request(line, "REFER", "Refer-To: <" + uri + ">\n").status;
}

void Switchboard::vanish(Line& line) {
  const focus::Participant& party = *party_of(line);
  line.vanished = true;
  line.state = Line::State::over;
  focus.on_event({party.conference().room(), {mixer::Notice::Kind::silent, party.id()}});
  pass();
}

void Switchboard::type(Line& line, const std::string& text) {
  const focus::Participant& party = *party_of(line);
  focus.on_event({party.conference().room(),
                  {.kind = mixer::Notice::Kind::text,
                   .leg = party.id(),
                   .author = line.user,
                   .content = text,
                   .serial = ++text_serials_[line.conference]}});
  pass();
}

void Switchboard::press(Line& line, char key) {
  const focus::Participant& party = *party_of(line);
  focus.on_event(
      {party.conference().room(), {.kind = mixer::Notice::Kind::key, .leg = party.id(), .content = {key}}});
  pass();
}

void Switchboard::serve(const sip::Message& message) {
  const std::string call_id(message.headers.get("Call-ID"));
  const auto found = std::ranges::find(lines, call_id, &Line::call_id);
  if (found == lines.end() && message.method == "INVITE") {
    const sip::Uri target =
        sip::uri_of(message.headers.get("Route")).value_or(sip::Uri::parse(message.uri).value());
    const Line& line = lines.emplace_back(Line{.user = target.user,
                                               .conference = user_in(message.headers.get("Contact")),
                                               .call_id = call_id,
                                               .local = std::string(message.headers.get("To")) + ";tag=peer",
                                               .remote = std::string(message.headers.get("From")),
                                               .dialled = true,
                                               .invite = message,
                                               .heard = {message}});
    reply(message, 180);
    if (on_ringing) on_ringing(line);
    return;
  }
  if (found == lines.end()) {
    reply(message, 200);
    return;
  }
  Line& line = *found;
  line.heard.push_back(message);
  if (line.vanished) {
    reply(message, 481);
    return;
  }
  reply(message, 200, message.method == "INVITE" ? answer_to(line, message) : "");
  if (message.method == "MESSAGE") line.messages += message.body;
  if (message.method == "CANCEL" && line.state == Line::State::ringing) reply(line.invite, 487);
  if (message.method == "CANCEL" || message.method == "BYE") line.state = Line::State::over;
}

void Switchboard::pass(Duration length) {
  const Time end = timers.now() + length;
  for (;;) {
    while (!sent.empty()) {
      for (const Outgoing& each : std::exchange(sent, {})) {
        if (each.message.is_request() && each.message.method != "ACK" && each.message.method != "ping")
          serve(each.message);
      }
    }
    if (timers.deadline() > end) break;
    timers.advance(timers.deadline());
  }
  timers.advance(end);
}

Line* Switchboard::line_of(const std::string& user) {
  const auto found = std::find_if(lines.rbegin(), lines.rend(), [&](const Line& each) {
    return each.user == user && each.state != Line::State::over;
  });
  return found != lines.rend() ? &*found : nullptr;
}

Line& Switchboard::ringing(const std::string& user) {
  Line* line = line_of(user);
  if (line == nullptr || line->state != Line::State::ringing)
    throw std::logic_error(user + " is not being rung");
  return *line;
}

focus::Participant* Switchboard::party_of(const Line& line) {
  focus::Conference* conference = focus.directory().find(line.conference);
  if (conference == nullptr) return nullptr;
  for (focus::Participant& party : conference->parties()) {
    if (party.call().dialog().call_id == line.call_id) return &party;
  }
  return nullptr;
}

services::Record& Switchboard::record_of(const Line& line) {
  for (const std::list<services::Record>* records : {&centre.current(), &centre.history()}) {
    const auto found = std::ranges::find(*records, line.conference, &services::Record::id);
    if (found != records->end()) return const_cast<services::Record&>(*found);
  }
  throw std::logic_error(line.user + "'s call has no record");
}

FakeMedia::Leg& Switchboard::leg_of(const Line& line) {
  const focus::Participant* party = party_of(line);
  if (party == nullptr) throw std::logic_error(line.user + " is in no call");
  return media.legs.at(party->id());
}

}  // namespace tercet::test

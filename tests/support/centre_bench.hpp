// A focus with its procedures, and callers and agents to play against it.
#pragma once

#include "tests/support/sip_bench.hpp"

namespace tercet::test {

inline constexpr std::string_view kAudioAndText =
    "m=audio 6000 RTP/AVP 0\nm=text 6002 RTP/AVP 98\na=rtpmap:98 t140/1000\n";

inline services::AgentSettings agent(const std::string& name, std::vector<std::string> queues = {}) {
  return {name, sip::Uri::parse("sip:" + name + "@127.0.0.1:5071").value(), {}, std::move(queues)};
}

struct CentreBench : SipBench {
  using SipBench::SipBench;

  /// Returns the caller's script.
  Script& dial(const std::string& user, const std::string& uri = "urn:service:sos") {
    Script& script = scripts.emplace_back(Script{.user = user, .uri = uri});
    script.connect(*this, with_sdp(kAudioAndText));
    run(1ms);
    return script;
  }

  /// The one new INVITE, which is given a 180.
  sip::Message ringing() {
    run(1ms);
    sip::Message invite = take_one("INVITE");
    reply(invite, 180);
    return invite;
  }

  void pick_up(const sip::Message& invite) {
    reply(invite, 200, "Contact: <" + invite.uri + ">\n" + with_sdp(kAudioAndText));
    run(1ms);
  }

  /// By the party who was called with that INVITE.
  void hang_up(const sip::Message& invite) {
    feed("BYE sip:bridge@127.0.0.1 SIP/2.0\nVia: SIP/2.0/UDP 127.0.0.1:5071;branch=z9hG4bK" + tokens.text() +
         "\nFrom: " + std::string(invite.headers.get("To")) +
         ";tag=peer\nTo: " + std::string(invite.headers.get("From")) +
         "\nCall-ID: " + std::string(invite.headers.get("Call-ID")) + "\nCSeq: 1 BYE\n\n");
    run(1ms);
  }

  /// Such as `ann>alex`.
  static std::string who(const sip::Message& invite) {
    return sip::uri_of(invite.headers.get("From")).value().user + ">" +
           sip::Uri::parse(invite.uri).value().user;
  }

  FakeMedia::Leg& leg(const std::string& name) {
    for (auto& [id, each] : media.legs) {
      if (each.identity.name == name) return each;
    }
    throw std::out_of_range(name + " is in no call");
  }

  void set(const std::string& name, services::Presence presence) {
    centre.set_presence(*centre.place().desk.find(name), presence);
    run(1ms);
  }

  std::list<Script> scripts;
};

}  // namespace tercet::test

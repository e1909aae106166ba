// Every phone around a centre, in virtual time. Each answers what any phone must; the test does the rest.
#pragma once

#include "control/services/operations.hpp"
#include "tests/support/sip_bench.hpp"

namespace tercet::test {

using focus::MediaSet;

namespace phones {

inline constexpr MediaSet kVoice{{true, false, false}};
inline constexpr MediaSet kVoiceAndText{{true, false, true}};

inline sip::Uri address_of(const std::string& user) {
  return sip::Uri::parse("sip:" + user + "@127.0.0.1:5070").value();
}

inline services::AgentSettings agent_at(const std::string& name, sdp::Tags languages = {},
                                        std::vector<std::string> queues = {}) {
  return {name, address_of(name), {focus::kAllMedia, std::move(languages)}, std::move(queues)};
}

inline services::ServiceSettings service_at(const std::string& name, sdp::Tags languages) {
  return {.name = name, .uri = address_of(name), .abilities = {focus::kAllMedia, std::move(languages)}};
}

}  // namespace phones

/// One phone's end of one call.
struct Line {
  enum class State : std::uint8_t { ringing, connected, over };

  std::string user;
  std::string conference;
  std::string call_id;
  std::string local;  ///< Its From in a request, with the tag.
  std::string remote;
  State state = State::ringing;
  bool dialled = false;  ///< By the bridge.
  sip::Message invite;
  std::string sign;    ///< The language on its video, if it names one.
  std::string spoken;  ///< The same for audio and text.
  MediaSet accepts{};
  MediaSet media{};                 ///< What is agreed.
  std::vector<rtp::Medium> layout;  ///< Its m-lines.
  bool holds = false;
  bool vanished = false;
  int cseq = 1;
  int version = 0;
  std::string messages;             ///< The bodies of the MESSAGEs that it got.
  std::vector<sip::Message> heard;  ///< Every request in the call.
};

struct Switchboard : SipBench {
  explicit Switchboard(services::Settings settings = {})
      : SipBench({.listening = {address("127.0.0.1:5060")}}, std::move(settings)) {}

  /// `line` says who calls, with what. Null if the call is refused.
  Line* dial(Line line, const std::string& uri, const std::string& headers = "");
  /// With voice and text.
  Line& call(const std::string& user, const std::string& uri = "urn:service:sos") {
    return *dial({.user = user, .accepts = phones::kVoiceAndText}, uri);
  }
  void answer(Line& line, MediaSet accepted);
  Line& take_call(const std::string& user, MediaSet accepted = focus::kAllMedia) {
    Line& line = ringing(user);
    answer(line, accepted);
    return line;
  }
  void refuse(Line& line, int status);
  void hang_up(Line& line);
  void hold(Line& line, bool on);
  void add(Line& line, rtp::Medium medium);
  /// Returns the status of the response.
  int refer(Line& line, const std::string& uri);
  /// Its media stop, and it no longer knows the call.
  void vanish(Line& line);
  void type(Line& line, const std::string& text);
  void press(Line& line, char key);
  /// `rest` holds further headers, a blank line and a body.
  sip::Message request(Line& line, const std::string& method, const std::string& rest = "");
  void set(const std::string& agent, services::Presence presence) {
    centre.set_presence(*centre.place().desk.find(agent), presence);
    pass();
  }
  /// Lets time pass, and has the phones answer meanwhile.
  void pass(Duration length = 1ms);

  /// The newest line of that user's which is not over; null if there is none.
  Line* line_of(const std::string& user);
  /// Throws unless that user's phone is ringing.
  Line& ringing(const std::string& user);
  focus::Participant* party_of(const Line& line);
  FakeMedia::Leg& leg_of(const Line& line);
  services::Record& record_of(const Line& line);

  std::list<Line> lines;
  std::function<void(const Line&)> on_ringing;

 private:
  void serve(const sip::Message& message);
  void reinvite(Line& line);
  std::string describe(Line& line);
  std::string answer_to(Line& line, const sip::Message& offer);

  std::map<std::string, std::uint32_t> text_serials_;
};

}  // namespace tercet::test

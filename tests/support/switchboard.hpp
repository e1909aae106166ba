// Every phone around a centre, in virtual time. Each answers what any phone must; the test does the rest.
#pragma once

#include "tests/support/sip_bench.hpp"

namespace tercet::test {

using focus::MediaSet;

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
  using SipBench::SipBench;

  /// `line` says who calls, with what. Null if the call is refused.
  Line* dial(Line line, const std::string& uri, const std::string& headers = "");
  void answer(Line& line, MediaSet media);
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
  /// Lets time pass, and has the phones answer meanwhile.
  void pass(Duration length = 1ms);

  /// The newest line of that user's which is not over; null if there is none.
  Line* line_of(const std::string& user);
  /// Throws unless that user's phone is ringing.
  Line& ringing(const std::string& user);
  focus::Participant* party_of(const Line& line);
  FakeMedia::Leg& leg_of(const Line& line);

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

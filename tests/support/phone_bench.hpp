// A focus with accounts at psap.example, and phones that register with it.
#pragma once

#include "tests/support/centre_bench.hpp"

namespace tercet::test {

/// Writes one phone's REGISTERs.
struct Phone {
  std::string user = "alex";
  std::string source = "192.0.2.1:5060";
  std::string own = source;  ///< Where it believes that it is.
  sip::Transport transport = sip::Transport::udp;
  std::uint64_t connection = 0;
  std::string call_id = "at-" + source;
  std::string password = "secret";
  std::string via_parameters = ";rport";
  std::string to = "sip:" + user + "@psap.example";
  std::string login = user;
  int cseq = 0;

  [[nodiscard]] std::string uri() const { return "sip:" + user + "@" + own; }
  [[nodiscard]] std::string contact(std::string_view parameters = "") const {
    return "Contact: <" + uri() + ">" + std::string(parameters) + "\n";
  }
};

struct PhoneBench : CentreBench {
  static focus::FocusSettings with_accounts() {
    focus::FocusSettings settings{.listening = {address("127.0.0.1:5060")}, .domain = "psap.example"};
    for (const char* user : {"alex", "sam", "kim"}) settings.access.accounts.push_back({user, "secret"});
    return settings;
  }

  explicit PhoneBench(focus::FocusSettings settings = with_accounts(),
                      services::Settings centre_settings = {})
      : CentreBench(std::move(settings), std::move(centre_settings)) {}

  /// Delivers a request over the phone's flow, and takes the response.
  Outgoing exchange(const Phone& phone, const sip::Message& request) {
    receiver->receive({request},
                      {phone.transport, address("127.0.0.1:5060"), address(phone.source), phone.connection});
    Outgoing response = sent.back();
    sent.pop_back();
    return response;
  }

  sip::Message register_request(Phone& phone, std::string_view headers) {
    return sip::parse_datagram("REGISTER sip:psap.example SIP/2.0\nVia: SIP/2.0/UDP " + phone.own +
                               ";branch=z9hG4bK" + tokens.text() + phone.via_parameters + "\nFrom: <" +
                               phone.to + ">;tag=1\nTo: <" + phone.to + ">\nCall-ID: " + phone.call_id +
                               "\nCSeq: " + std::to_string(++phone.cseq) + " REGISTER\n" +
                               std::string(headers) + "\n")
        .value()
        .message;
  }

  /// Answers the challenge, and returns the response to that.
  sip::Message enrol(Phone& phone, std::string_view headers) {
    const sip::Message challenge = exchange(phone, register_request(phone, headers)).message;
    sip::Message request = register_request(phone, headers);
    sip::answer_challenge(challenge, {{"", phone.login, phone.password}}, "c", request);
    return exchange(phone, request).message;
  }
  sip::Message enrol(Phone& phone) { return enrol(phone, phone.contact()); }

  /// Answers a request as that phone.
  void reply_from(const Phone& phone, const sip::Message& request, int status) {
    reply(request, status, phone.contact() + (status == 200 ? with_sdp(kAudioAndText) : ""));
    run(1ms);
  }

  /// Sends a REFER in the script's dialog, and takes the response.
  int refer(Script& script, const std::string& target, const std::string& headers = "") {
    feed(script.request("REFER", "Refer-To: <" + target + ">\n" + headers), sip::Transport::udp,
         script.source);
    const auto response = std::ranges::find_if(sent, [](const Outgoing& each) {
      return !each.message.is_request() && each.message.headers.get("CSeq").ends_with("REFER");
    });
    if (response == sent.end()) return 0;
    const int status = response->message.status;
    sent.erase(response);
    return status;
  }

  sip::Registrar& registrar() { return focus.services().home.registrar(); }
  std::size_t conferences() { return focus.directory().all().size(); }
};

}  // namespace tercet::test

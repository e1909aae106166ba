// The readers of SIP, MIME, SDP and XML.
#include "control/focus/message_body.hpp"
#include "control/focus/uri_list.hpp"
#include "control/focus/video_control.hpp"
#include "control/net/stun.hpp"
#include "control/sdp/negotiator.hpp"
#include "control/services/caller/caller_data.hpp"
#include "control/services/caller/location.hpp"
#include "control/services/record.hpp"
#include "control/sip/secrets.hpp"
#include "control/sip/well_formed.hpp"
#include "fuzz/targets.hpp"

namespace tercet::fuzz {
namespace {

void read_fields(const sip::Parsed& parsed) {
  const sip::Message& message = parsed.message;
  for (const sip::Header& header : message.headers.all()) {
    require(header.value.find_first_of("\r\n") == std::string::npos, "a header is one line");
    for (const std::string_view value : sip::split(header.value, ',')) {
      sip::Via::parse(value);
      sip::CSeq::parse(value);
      sip::digest_fields(value);
      if (const auto uri = sip::uri_of(value))
        require(uri->to_string().find_first_of("\r\n") == std::string::npos, "a URI is one line");
    }
  }
  const std::string text = message.to_string();
  require(sip::without_secrets(text).size() == text.size(), "blanking keeps the length");
  const auto request = message.is_request() ? sip::Incoming::read(message, {}) : std::nullopt;
  if (!request) return;
  const std::string response = request->response(400, "tag").to_string();
  require(response.find("\r\n\r\n") == response.size() - 4, "no header ends our response's head");
  if (request->uri) services::Record::read(*request, {.trusted = true});
}

void check_references(const focus::CallContext& context) {
  for (const std::string_view name : {"Geolocation", "Call-Info"}) {
    for (const std::string_view value : context.headers().list(name)) {
      require(value.starts_with('<') && !sip::well_formed_reference(value).empty(),
              "a reference is well formed");
      const std::string id = focus::content_id_in(value);
      require(id.empty() || std::ranges::count(context.parts(), id, focus::content_id_of) == 1,
              "a reference has one part");
    }
  }
}

void check_shown(const focus::CallContext& context) {
  const auto is_line = [](const std::string& text) {
    return codecs::t140::printable(text, text.size()) == text;
  };
  const services::Location location = services::Location::read(context);
  require(is_line(location.describe()), "a location is one printable line");
  if (const auto& position = location.position)
    require(std::abs(position->latitude) < 90.001 && std::abs(position->longitude) <= 180,
            "a position is on Earth");
  for (const services::Fact& fact : services::read_caller_data(context))
    require(is_line(fact.text) && fact.text.size() <= services::kMaxFactBytes, "a fact is one bounded line");
}

void read_bodies(const sip::Message& message) {
  focus::CallContext context;
  context.merge(message, false);
  check_references(context);
  require(context.call_id().empty() && context.incident_id().empty(), "a stranger names no call");
  for (const std::string_view value : context.headers().list("Call-Info"))
    require(sip::lowercase(value).find("answer-after") == sip::kNone, "a stranger makes no phone answer");
  context.merge(message, true);
  context.supplement(message, false);
  for (const focus::CallContext& load : {context, context.location_only(), context.without_parts()})
    check_references(load);
  check_shown(context);
  std::ignore = services::Needs::read(message).describe();
  if (const auto list = focus::UriList::read(message)) std::ignore = list->history();
  focus::asks_for_keyframe(message);
}

struct Ports final : sdp::StreamHost {
  [[nodiscard]] bool reaches(bool /*v6*/) const override { return true; }
  std::optional<Address> open(rtp::StreamKey key, bool v6) override {
    is_open[key] = true;
    return Address::loopback(v6).with_port(static_cast<std::uint16_t>(10000 + 2 * key.index()));
  }
  void configure(const rtp::StreamConfig& config) override {
    require(is_open[config.key()], "only an open stream is configured");
  }
  void close(rtp::StreamKey key) override { is_open[key] = false; }

  rtp::PerStream<bool> is_open{};
};

}  // namespace

void sip_message(std::string_view input) {
  if (const auto parsed = sip::parse_datagram(input)) read_fields(*parsed);
  if (const auto response = net::answer_stun(input, Address::loopback(false)))
    require(response->size() <= 2 * input.size(), "STUN cannot be used to amplify");
  const auto framed = [&](std::size_t piece) {
    sip::StreamParser parser;
    std::string messages;
    for (std::size_t at = 0; at < input.size() && !parser.broken(); at += piece) {
      parser.feed(input.substr(at, piece));
      while (const auto parsed = parser.next()) messages += parsed->fatal ? "" : parsed->message.to_string();
    }
    return messages;
  };
  require(framed(input.size()) == framed(1 + input.size() % 7),
          "framing does not depend on how a stream is cut");
}

void mime(std::string_view input) {
  sip::Message message{.method = "MESSAGE"};
  sip::take_headers(input, message.headers);
  message.body = input;
  const std::vector<sip::Part> parts = sip::parts_of(message);
  require(parts.size() <= sip::kMaxParts, "the parts are bounded");
  sip::sdp_of(message);
  const auto text = focus::text_of(message, true);
  require(text.index() == 0, "an emergency message is not refused");
  require(codecs::t140::clean(std::get<0>(text)) == std::get<0>(text), "a message's text is clean");
  read_bodies(message);
  sip::set_parts(message, parts);
}

void sdp_exchange(std::string_view input) {
  Ports ports;
  sip::Tokens tokens(1);
  sdp::Negotiator negotiator(
      {.video_lanes = true, .h263 = true, .terms = {.languages = {{{{{"en"}, {"en"}}}}}, .loopback = 3}},
      ports, tokens);
  const auto is_readable = [](const std::string& ours) {
    Ports far_ports;
    sip::Tokens far_tokens(2);
    const sip::Answer answer = sdp::Negotiator({}, far_ports, far_tokens).answer(ours);
    return !answer.refusal || answer.refusal->status != 400;
  };
  each_step(input, [&](unsigned choice, std::string_view description) {
    negotiator.set_hold(choice % 8 >= 4);
    if (choice % 2 == 1) {
      const sip::Answer answer = negotiator.answer(description);
      require(answer.refusal || is_readable(answer.sdp), "our answer can be read");
      return;
    }
    negotiator.offer(choice % 4 == 0);
    negotiator.accept(description);
    negotiator.settle();
  });
  for (const rtp::StreamKey key : rtp::kStreams)
    require(ports.is_open[key] == negotiator.has_port_for(key), "no port is forgotten");
}

void xml(std::string_view input) {
  for (const std::string_view type : std::initializer_list<std::string_view>{
           focus::kLocation, focus::kMediaControl, "application/resource-lists+xml",
           "application/EmergencyCallData.SubscriberInfo+xml",
           "application/EmergencyCallData.ProviderInfo+xml", "application/EmergencyCallData.Comment+xml",
           "application/EmergencyCallData.cap+xml",
           "application/EmergencyCallData.VEDS+xml;charset=iso-8859-1"}) {
    sip::Message message{.method = "INVITE"};
    message.set_body(type, std::string(input));
    message.headers.add("Content-Disposition", "recipient-list");
    read_bodies(message);
  }
}

}  // namespace tercet::fuzz

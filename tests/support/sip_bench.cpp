#include "tests/support/sip_bench.hpp"

#include <algorithm>
#include <stdexcept>

namespace tercet::test {
namespace {

std::string kind_of(const sip::Message& message) {
  return message.is_request() ? message.method : std::to_string(message.status);
}

}  // namespace

void FakeNetwork::send(const sip::Flow& flow, std::string_view bytes) {
  sent.push_back(
      {timers.now(), flow,
       bytes == "\r\n\r\n" ? sip::Message{.method = "ping"} : sip::parse_datagram(bytes).value().message});
}

void FakeNetwork::resolve(const sip::Uri& uri, std::function<void(std::vector<sip::Flow>)> done) {
  std::vector<Address> addresses = names[uri.host];
  if (const auto numeric = Address::from_host(uri.host, uri.port != 0 ? uri.port : 5060))
    addresses.push_back(*numeric);
  std::vector<sip::Flow> flows;
  flows.reserve(addresses.size());
  const sip::Transport transport =
      uri.parameters.get("transport") == "tcp" ? sip::Transport::tcp : sip::Transport::udp;
  for (const Address& remote : addresses) flows.push_back({transport, address("127.0.0.1:5060"), remote});
  lookups_.emplace_back(timers).start(0s, [then = std::move(done), flows] { then(flows); });
}

void FakeNetwork::run(Duration length) {
  const Time end = timers.now() + length;
  while (timers.deadline() <= end) timers.advance(timers.deadline());
  timers.advance(end);
}

void FakeNetwork::feed(std::string_view text, sip::Transport transport, std::string_view from) {
  receiver->receive(sip::parse_datagram(text).value(), {transport, address("127.0.0.1:5060"), address(from)});
  run(0s);
}

void FakeNetwork::reply(const sip::Message& request, int status, std::string_view rest,
                        std::string_view tag) {
  sip::Message head{.status = status, .reason = "Reason"};
  for (const std::string_view name : {"Via", "From", "Call-ID", "CSeq"})
    head.headers.copy(request.headers, name);
  const std::string to(request.headers.get("To"));
  head.headers.add("To", sip::tag_of(to).empty() ? to + ";tag=" + std::string(tag) : to);
  std::string text = "SIP/2.0 " + std::to_string(status) + " Reason\n";
  head.headers.write(text);
  feed(text.append(rest));
}

std::vector<FakeNetwork::Outgoing> FakeNetwork::take(std::string_view kind) {
  std::vector<Outgoing> taken;
  const auto fits = [&](const Outgoing& each) { return kind_of(each.message) == kind; };
  std::ranges::copy_if(sent, std::back_inserter(taken), fits);
  std::erase_if(sent, fits);
  return taken;
}

sip::Message FakeNetwork::take_one(std::string_view kind) {
  const std::vector<Outgoing> taken = take(kind);
  if (taken.size() == 1) return taken[0].message;
  std::string others;
  for (const Outgoing& each : sent)
    others += " " + (each.message.is_request() ? each.message.method : sip::describe(each.message));
  throw std::logic_error(std::to_string(taken.size()) + " of " + std::string(kind) +
                         " were sent; also:" + others);
}

std::optional<std::uint16_t> FakeMedia::open(mixer::LegRef leg, rtp::StreamKey stream,
                                             const Address& /*host*/) {
  if (free_ports == 0) return std::nullopt;
  legs.at(leg.leg).open[stream] = true;
  return 10000 + 2 * --free_ports;
}

void FakeMedia::configure(mixer::LegRef leg, rtp::StreamConfig config) {
  const rtp::StreamKey stream = config.key();
  if (!legs.at(leg.leg).open[stream]) throw std::logic_error("a closed stream was configured");
  legs.at(leg.leg).configs[stream] = std::move(config);
}

void FakeMedia::close(mixer::LegRef leg, rtp::StreamKey stream) {
  legs.at(leg.leg).open[stream] = false;
  legs.at(leg.leg).configs[stream].reset();
}

SipBench::SipBench(focus::FocusSettings settings, services::Settings centre_settings)
    : focus(std::move(settings), *this, timers, tokens, media, observer),
      centre(focus, std::move(centre_settings), [](const auto&...) {}, [](auto /*room*/) {}) {
  receiver = &focus.agent();
}

std::string Script::request(std::string_view method, std::string_view rest) {
  if (method != "ACK" && method != "CANCEL") ++cseq;
  const std::string name(method);
  return name + " " + uri + " SIP/2.0\nVia: SIP/2.0/UDP " + source + ";branch=z9hG4bK" + user +
         std::to_string(++branch) + "\nFrom: <sip:" + user + "@example.org>;tag=" + user + "\nTo: <" + uri +
         ">" + (to_tag.empty() ? "" : ";tag=" + to_tag) + "\nCall-ID: call-" + user +
         "\nCSeq: " + std::to_string(cseq) + " " + name + "\nContact: <sip:" + user + "@" + source + ">\n" +
         std::string(rest);
}

std::string Script::same_transaction(std::string_view method) {
  --branch;
  return request(method);
}

sip::Message Script::connect(FakeNetwork& network, std::string_view rest) {
  network.feed(request("INVITE", rest.empty() ? with_sdp() : rest), sip::Transport::udp, source);
  sip::Message answer = network.take_one("200");
  follow(answer);
  network.feed(request("ACK"), sip::Transport::udp, source);
  return answer;
}

std::string with_sdp(std::string_view media) {
  return "Content-Type: application/sdp\n\nv=0\no=- 1 1 IN IP4 127.0.0.1\ns=-\nc=IN IP4 127.0.0.1\nt=0 0\n" +
         std::string(media);
}

}  // namespace tercet::test

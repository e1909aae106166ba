// A focus on a scripted SIP network in virtual time. The test plays every peer, in plain text.
#pragma once

#include <set>

#include "control/services/centre.hpp"
#include "tests/support/simulation.hpp"

namespace tercet::test {

/// Records what is sent, and resolves numeric hosts and the names it is given.
class FakeNetwork : public sip::Network {
 public:
  struct Outgoing {
    Time at;
    sip::Flow flow;
    sip::Message message;
  };

  void send(const sip::Flow& flow, std::string_view bytes) override;
  void resolve(const sip::Uri& uri, std::function<void(std::vector<sip::Flow>)> done) override;
  [[nodiscard]] bool is_open(std::uint64_t connection) const override { return !closed.contains(connection); }

  void run(Duration length);
  /// Delivers a message. Lines may end in LF alone.
  void feed(std::string_view text, sip::Transport transport = sip::Transport::udp,
            std::string_view from = "127.0.0.1:5070");
  /// Answers a request as its recipient. `rest` holds further headers, a blank line and a body.
  void reply(const sip::Message& request, int status, std::string_view rest = "",
             std::string_view tag = "peer");

  /// Takes out of the record what has this method or status code.
  std::vector<Outgoing> take(std::string_view kind);
  /// Throws unless there is exactly one.
  sip::Message take_one(std::string_view kind);

  sip::Timers timers{kStart};
  sip::Receiver* receiver = nullptr;
  std::vector<Outgoing> sent;
  std::map<std::string, std::vector<Address>> names;
  std::set<std::uint64_t> closed;  ///< Connections.

 private:
  std::list<sip::Timer> lookups_;
};

class FakeMedia final : public mixer::MediaPlane {
 public:
  struct Leg {
    mixer::RoomId room;
    mixer::Identity identity;
    rtp::PerStream<bool> open{};
    rtp::PerStream<std::optional<rtp::StreamConfig>> configs;
    mixer::Routing routing;
    std::string told;
    std::string typed;
  };

  void join(mixer::LegRef leg, mixer::Identity identity) override {
    legs[leg.leg] = {leg.room, std::move(identity)};
  }
  bool part(mixer::LegRef /*leg*/, Duration /*longest*/) override { return false; }
  void exchange(mixer::LegRef /*leg*/, mixer::Exchange /*step*/) override {}
  void press(mixer::LegRef /*leg*/, char /*key*/, Duration /*length*/) override {}
  void swap_device(mixer::LegRef /*leg*/) override {}
  void identify(mixer::LegRef leg, mixer::Identity identity) override {
    legs.at(leg.leg).identity = std::move(identity);
  }
  void route(mixer::LegRef leg, mixer::Routing routing) override {
    legs.at(leg.leg).routing = std::move(routing);
  }
  void remark(mixer::LegRef leg, mixer::Remark remark) override {
    for (auto& [id, each] : legs) {
      if (remark.to_all ? each.room == leg.room : id == leg.leg) each.told += remark.text;
    }
  }
  void type(mixer::LegRef leg, std::string text) override { legs.at(leg.leg).typed += text; }
  void watch(mixer::LegRef /*leg*/) override {}
  void record(mixer::LegRef /*leg*/, bool /*on*/) override {}
  void refresh_video(mixer::LegRef /*leg*/) override {}
  void leave(mixer::LegRef leg) override { legs.erase(leg.leg); }
  std::optional<std::uint16_t> open(mixer::LegRef leg, rtp::StreamKey stream, const Address& host) override;
  void configure(mixer::LegRef leg, rtp::StreamConfig config) override;
  void close(mixer::LegRef leg, rtp::StreamKey stream) override;
  std::string_view shortage(std::optional<mixer::RoomId> /*room*/) override {
    return overloaded ? "overloaded" : "";
  }

  std::map<mixer::LegId, Leg> legs;
  int free_ports = 1000;
  bool overloaded = false;
};

struct SipBench : FakeNetwork {
  explicit SipBench(focus::FocusSettings settings = {}, services::Settings centre_settings = {});

  sip::Tokens tokens{1};
  FakeMedia media;
  focus::Observer observer;
  focus::Focus focus;
  services::Centre centre;
};

/// Writes one caller's requests.
struct Script {
  /// `rest` holds further headers, a blank line and a body. ACK and CANCEL keep the last CSeq number.
  std::string request(std::string_view method, std::string_view rest = "");
  /// The last request's branch again, as CANCEL and the ACK of a refusal need.
  std::string same_transaction(std::string_view method);
  void follow(const sip::Message& response) { to_tag = sip::tag_of(response.headers.get("To")); }
  /// INVITE, 200 and ACK. Returns the 200.
  sip::Message connect(FakeNetwork& network, std::string_view rest = "");

  std::string user = "alice";
  std::string uri = "sip:room@127.0.0.1";
  std::string source = "127.0.0.1:5070";
  std::string to_tag;
  int cseq = 0;
  int branch = 0;
};

/// A Content-Type, a blank line and a session description with these media sections.
std::string with_sdp(std::string_view media = "m=audio 6000 RTP/AVP 0\n");

}  // namespace tercet::test

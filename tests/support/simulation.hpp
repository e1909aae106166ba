// Rooms and their parties on a simulated network, in virtual time.
#pragma once

#include <list>

#include "control/phone/text_stream.hpp"
#include "control/phone/video_stream.hpp"
#include "mixer/compose/compositor.hpp"
#include "mixer/room/room.hpp"

namespace tercet::test {

inline constexpr Time kStart = Time() + 1000s;

Address address(std::string_view text);

/// A datagram as it left, with its own copy of the bytes.
struct Sent {
  Time at;
  Address to;
  std::vector<std::uint8_t> bytes;

  [[nodiscard]] rtp::Packet packet() const { return rtp::parse_packet(bytes).value(); }
};

class Simulation;

/// One direction between two sessions.
class Wire final : public rtp::Link {
 public:
  Wire(Simulation& simulation, Address from) : simulation_(simulation), from_(from) {}
  void send(rtp::Channel channel, Bytes bytes, const Address& to) override;

  /// The delay of each copy of an RTP packet: none for a loss, two for a duplicate. RTCP always arrives.
  std::function<std::vector<Duration>(const rtp::Packet&)> fate;
  std::function<void(rtp::Channel, const rtp::Datagram&)> deliver;
  std::vector<Sent> rtp;
  std::vector<Sent> rtcp;

 private:
  Simulation& simulation_;
  Address from_;
};

/// The far end of one stream of a leg.
struct Peer {
  Peer(Simulation& simulation, mixer::Room& its_room, mixer::LegId its_leg, rtp::Medium medium,
       std::uint64_t seed);

  /// Negotiates again, with the bridge's side of the result.
  void configure(rtp::StreamConfig bridge_side);
  /// Sends a packet just as given, bypassing `session`.
  void inject(const rtp::Packet& packet);
  void type(std::string_view keys);
  void leave();
  /// All the text received under a name. The bridge's own is under "".
  [[nodiscard]] std::string from(const std::string& name) const;

  Simulation& sim;
  mixer::Room& room;
  mixer::LegId leg;
  rtp::StreamConfig config;
  Wire up;
  Wire down;
  rtp::TrafficCounters counters;
  rtp::Session session;
  std::optional<phone::TextStream> text;
  std::optional<phone::VideoStream> video;  ///< Left to the test to make.
  std::map<rtp::TextAuthor, std::string> read;
  bool present = true;
};

class Simulation {
 public:
  mixer::Room& add_room();
  /// A text peer gets a phone's text stream. Others only record what they are sent.
  Peer& join(mixer::Room& room, const std::string& name, const decltype(rtp::StreamConfig::format)& format,
             mixer::VideoWishes wishes = {});
  /// A further stream of the same party.
  Peer& add_stream(const Peer& party, const decltype(rtp::StreamConfig::format)& format,
                   std::uint8_t lane = 0);
  /// Joins two rooms by a multiparty text leg. Returns its two directions.
  std::pair<Wire&, Wire&> chain(mixer::Room& first, mixer::Room& second);

  void after(Duration delay, std::function<void()> action) {
    events_.emplace(now + delay, std::move(action));
  }
  void run(Duration length);

  Time now = kStart;
  mixer::RoomSettings settings;
  mixer::Counters counters;
  mixer::CompositorCounters video_counters;
  std::vector<mixer::Notice> notices;
  bool ticking = false;  ///< Set by the first audio peer.

 private:
  Peer& add_peer(mixer::Room& room, mixer::LegId leg, const rtp::StreamConfig& config);

  mixer::Compositor compositor_{
      video_counters, [this](const mixer::VideoResult& result) {
        after(0ms, [this, result] {
          std::next(rooms_.begin(), static_cast<int>(result.room))->on_video(result, now);
        });
      }};
  std::list<Wire> wires_;
  std::list<Peer> peers_;
  std::list<mixer::Room> rooms_;
  std::multimap<Time, std::function<void()>> events_;
  Time next_tick_ = kStart;
  std::uint64_t last_id_ = 0;
};

rtp::TextFormat text_format(bool multiparty, int generations = 2, int cps = 90);
rtp::AudioFormat audio_format(codecs::AudioCodec codec, int packet_ms = 20);

}  // namespace tercet::test

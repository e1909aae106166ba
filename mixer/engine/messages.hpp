// All that passes between the control thread and a shard: commands in and events out, by value.
#pragma once

#include "mixer/engine/media_plane.hpp"
#include "mixer/routing/notice.hpp"
#include "rtp/io/port_pool.hpp"

namespace tercet::mixer {

struct Command {
  struct Join {
    Identity identity;
  };
  struct Leave {};
  struct Part {
    Duration longest;
  };
  struct Swap {};
  struct Press {
    char key;
    Duration length;
  };
  struct Identify {
    Identity identity;
  };
  struct Refresh {};
  struct Watch {};
  struct Type {
    std::string text;
  };
  struct Record {
    bool on;
  };
  struct Open {
    rtp::StreamKey stream;
    rtp::SocketPair sockets;
    Address local;
  };
  struct Configure {
    rtp::StreamConfig config;
  };
  struct Close {
    rtp::StreamKey stream;
  };

  LegRef leg;
  std::variant<Leave, Join, Swap, Identify, Routing, Remark, Type, Refresh, Watch, Record, Open, Configure,
               Close, Part, Exchange, Press>
      action;
};

struct Event {
  /// The peer on a pair of ports is at an address that signalling did not name.
  struct PeerFound {
    std::uint16_t port = 0;
    rtp::Strays::Mark peer{};
  };

  RoomId room{};
  Notice notice;
  std::optional<PeerFound> found;  ///< In place of the notice, for the engine itself.
};

}  // namespace tercet::mixer

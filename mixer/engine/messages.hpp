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
  struct Swap {};
  struct Open {
    rtp::Medium medium;
    rtp::SocketPair sockets;
  };
  struct Configure {
    rtp::StreamConfig config;
  };
  struct Close {
    rtp::Medium medium;
  };

  LegRef leg;
  std::variant<Leave, Join, Swap, Open, Configure, Close> action;
};

struct Event {
  RoomId room{};
  Notice notice;
};

}  // namespace tercet::mixer

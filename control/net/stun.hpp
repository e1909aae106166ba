// The keep-alives of SIP over UDP (RFC 5626 §4.4.2, §8), which are STUN binding requests (RFC 5389).
#pragma once

#include "rtp/address.hpp"

namespace tercet::net {

/// The response that tells `from` its address; nothing if the datagram is not a binding request.
std::optional<std::string> answer_stun(std::string_view datagram, const Address& from);

}  // namespace tercet::net

// Finds the servers for a SIP URI by NAPTR, SRV and address records (RFC 3263 §4).
#pragma once

#include "control/net/dns.hpp"
#include "control/sip/network.hpp"

namespace tercet::net {

/// The flows come best first, without their local addresses. `done` may be called before this returns.
/// `dns` is called only for a host that is a name.
void locate(const sip::Uri& uri, const std::function<Dns&()>& dns, std::uint64_t seed,
            Dns::Done<sip::Flow> done);

}  // namespace tercet::net

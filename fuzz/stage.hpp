// A focus with agents and services, for the targets that have state.
#pragma once

#include "fuzz/targets.hpp"
#include "tests/support/centre_bench.hpp"

namespace tercet::fuzz {

struct Stage : test::CentreBench {
  Stage() : CentreBench({}, settings()) {}

  static services::Settings settings() {
    services::Settings centre{.agents = {test::agent("alex"), test::agent("maria")}};
    centre.services.push_back({.name = "asl", .uri = sip::Uri::parse("sip:asl@127.0.0.1:5072").value()});
    centre.services[0].abilities.languages = {"ase", "en"};
    centre.relay.domain = "relay.example";
    centre.relay.gateways = centre.relay.emergency_routes = {centre.services[0].uri};
    return centre;
  }

  /// Ends all that is left, and lets every transaction time out.
  void require_nothing_left() {
    centre.states().close();
    focus.close();
    run(10min);
    require(media.legs.empty(), "no leg is left");
    require(focus.agent().usage_count() == 0, "no dialog is left");
    require(focus.agent().servers().size() + focus.agent().clients().size() == 0, "no transaction is left");
    require(timers.pending() == 0, "no timer is left");
  }
};

}  // namespace tercet::fuzz

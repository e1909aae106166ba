#include "control/demo/cast.hpp"

namespace tercet::demo {
namespace {

using codecs::AudioCodec;

constexpr auto kRoles = std::to_array<Role>({
    {"Caller",
     AudioCodec::opus,
     true,
     600,
     0ms,
     500ms,
     "Fire at 14 Mill Lnae\b\b\bane, flat 3. My son is inside!",
     {90, 104, 200},
     "caller"},
    {"Call taker",
     AudioCodec::g722,
     true,
     1000,
     400ms,
     900ms,
     "Help is on its way. Can you get out?",
     {110, 100, 84},
     ""},
    {"Interpreter",
     AudioCodec::pcmu,
     false,
     1400,
     800ms,
     4800ms,
     "I am here to sign.",
     {70, 186, 110},
     "interpreter"},
});
constexpr Duration kTimeLimit = 40s;
/// Time to try the console's buttons.
constexpr Duration kStay = 35s;

bool all_gone(const std::list<Party>& parties) {
  return std::ranges::all_of(parties, [](const Party& party) { return party.ending().has_value(); });
}

}  // namespace

void run_until(rtp::Loop& loop, const std::list<Party>& parties, const std::function<bool()>& done) {
  const Time limit = Clock::now() + kTimeLimit;
  while (!done()) {
    for (const Party& party : parties) {
      if (const std::string failure = party.ending().value_or(""); !failure.empty())
        throw std::runtime_error("a demo call failed: " + failure);
    }
    if (Clock::now() > limit) throw std::runtime_error("the demo did not finish in time");
    loop.run_once();
  }
}

void perform(rtp::Loop& loop, std::list<Party>& parties, const std::string& uri, double loss,
             std::uint64_t seed, const std::function<bool()>& stopped) {
  for (const Role& role : kRoles) {
    const Party& party =
        parties.emplace_back(loop, role, kRoles,
                             phone::PhoneSettings{.target = sip::Uri::parse(uri).value_or(sip::Uri()),
                                                  .loss = loss,
                                                  .loss_seed = seed * kRoles.size() + parties.size()});
    run_until(loop, parties, [&] { return party.connected() || stopped(); });
  }
  for (Party& party : parties) party.begin(Clock::now());
  const auto done = [](const Party& party) { return party.done_typing() || party.ending(); };
  run_until(loop, parties, [&] { return std::ranges::all_of(parties, done) || stopped(); });
}

void hang_up(rtp::Loop& loop, std::list<Party>& parties) {
  for (Party& party : parties) party.hang_up();
  run_until(loop, parties, [&] { return all_gone(parties); });
}

bool BackgroundDemo::start(const std::string& uri) {
  const std::scoped_lock lock(mutex_);
  if (std::exchange(running_, true)) return false;
  failure_.clear();
  thread_ = std::jthread([this, uri](const std::stop_token& stop) {
    pthread_setname_np(pthread_self(), "demo");
    std::string failure;
    try {
      rtp::Loop loop;
      const rtp::Handle wakeup = rtp::Handle::wakeup(loop, [] {});
      const std::stop_callback on_stop(stop, [&] { wakeup.wake(); });
      std::list<Party> parties;
      perform(loop, parties, uri, 0.05, 1, [&] { return stop.stop_requested(); });
      const Time end = Clock::now() + kStay;
      run_until(loop, parties,
                [&] { return stop.stop_requested() || all_gone(parties) || Clock::now() >= end; });
      if (!stop.stop_requested()) hang_up(loop, parties);
    } catch (const std::exception& error) {
      failure = error.what();
    }
    const std::scoped_lock ending(mutex_);
    failure_ = failure;
    running_ = false;
  });
  return true;
}

std::string BackgroundDemo::failure() const {
  const std::scoped_lock lock(mutex_);
  return failure_;
}

}  // namespace tercet::demo

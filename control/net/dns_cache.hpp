// Keeps DNS answers for their time to live, and uses them past it while DNS is out (RFC 8767).
#pragma once

#include <algorithm>
#include <list>
#include <string>
#include <utility>
#include <vector>

#include "control/sip/timers.hpp"

namespace tercet::net {

template <class Record>
struct DnsAnswer {
  bool definite = false;  ///< The server knows, if only that there are no records.
  std::vector<Record> records;
  Duration lifetime{};
};

/// What the caches of all record types learn together, so that one search does not wait at each step.
struct DnsOutage {
  Time until;
};

template <class Record>
class DnsCache {
 public:
  static constexpr std::size_t kMaxNames = 1024;
  static constexpr Duration kLongestLifetime = std::chrono::hours(1);
  static constexpr Duration kNegativeLifetime = 10s;
  static constexpr Duration kLongestStale = std::chrono::days(3);
  /// How long a lookup that has something to fall back on waits for better.
  static constexpr Duration kPatience = 300ms;
  /// After that was in vain, how long such lookups do not wait at all, unless an answer comes.
  static constexpr Duration kOutageTime = 30s;

  using Done = std::function<void(std::vector<Record>)>;
  using Reply = std::function<void(DnsAnswer<Record>)>;
  /// It must reply, and may reply again if it learns better.
  using Ask = std::function<void(const std::string& name, Reply reply)>;

  /// With `optional`, a search can go on without records of this type.
  DnsCache(sip::Timers& timers, DnsOutage& outage, bool optional, Ask ask)
      : timers_(timers), outage_(outage), optional_(optional), ask_(std::move(ask)) {}

  /// With `hurry`, no records soon are better than the true ones late. `done` may be called at once.
  void get(const std::string& name, bool hurry, Done done) {
    const Time now = timers_.now();
    Entry* entry = find(name);
    if (entry != nullptr) entry->used = now;
    if (entry != nullptr && now < entry->expires) {
      done(entry->records);
      return;
    }
    const bool asked = waiting_.contains(name);
    Waiter& waiter = waiting_[name].emplace_back(timers_, std::move(done));
    if (hurry || (entry != nullptr && (optional_ || !entry->records.empty()))) {
      waiter.patience.start(now < outage_.until ? 0s : kPatience, [this, name, &waiter] {
        if (timers_.now() >= outage_.until) outage_.until = timers_.now() + kOutageTime;
        const Done impatient = std::move(waiter.done);
        waiting_.at(name).remove_if([&](const Waiter& each) { return &each == &waiter; });
        impatient(records_of(name));
      });
    }
    if (!asked) ask_(name, [this, name](DnsAnswer<Record> answer) { take(name, std::move(answer)); });
  }

 private:
  struct Entry {
    std::vector<Record> records;
    Time expires;
    Time used;
  };
  struct Waiter {
    Waiter(sip::Timers& timers, Done then) : patience(timers), done(std::move(then)) {}
    sip::Timer patience;
    Done done;
  };

  Entry* find(const std::string& name) {
    const auto found = entries_.find(name);
    return found != entries_.end() && timers_.now() < found->second.expires + kLongestStale ? &found->second
                                                                                            : nullptr;
  }

  std::vector<Record> records_of(const std::string& name) {
    const Entry* entry = find(name);
    return entry != nullptr ? entry->records : std::vector<Record>();
  }

  void take(const std::string& name, DnsAnswer<Record> answer) {
    const Time now = timers_.now();
    if (answer.definite) {
      outage_.until = {};
      const Duration lifetime = answer.records.empty() ? kNegativeLifetime : answer.lifetime;
      keep(name, {std::move(answer.records), now + std::min(lifetime, kLongestLifetime), now});
    } else if (find(name) == nullptr) {
      keep(name, {{}, now, now});  // Some servers never answer for a type. That costs one long wait.
    }
    const auto waiters = waiting_.extract(name);
    if (!waiters) return;
    const std::vector<Record> records = records_of(name);
    for (const Waiter& waiter : waiters.mapped()) waiter.done(records);
  }

  void keep(const std::string& name, Entry entry) {
    if (entries_.size() == kMaxNames && !entries_.contains(name)) {
      entries_.erase(std::ranges::min_element(entries_, {}, [](const auto& each) {
        return std::pair(!each.second.records.empty(), each.second.used);  // Made-up names go first.
      }));
    }
    entries_[name] = std::move(entry);
  }

  sip::Timers& timers_;
  DnsOutage& outage_;
  bool optional_;
  Ask ask_;
  std::map<std::string, Entry> entries_;
  /// For each name that is being asked for. There are no more than requests that wait to be sent.
  std::map<std::string, std::list<Waiter>> waiting_;
};

}  // namespace tercet::net

#include "control/sip/step_down.hpp"

#include <algorithm>

namespace tercet::sip {
namespace {

Load after(Load load) { return static_cast<Load>(static_cast<int>(load) + 1); }

/// Headers that come to less are not what makes an INVITE too long.
constexpr std::size_t kLongHeaders = 1000;

/// Half way to what is tried next, so that a call with a few bytes less need not find out again.
std::size_t limit_between(const Loads& loads, Load failed, Load next) {
  return (loads[failed].bytes() + loads[next].bytes()) / 2 + 1;
}

}  // namespace

std::size_t Extras::bytes() const {
  std::size_t total = 0;
  for (const Header& header : headers.all()) total += header.name.size() + header.value.size();
  for (const Part& part : parts) total += part.content.size() + part.type().size();
  return total;
}

std::optional<Load> Loads::below(Load load, Load least) const {
  for (Load next = load; next < least;) {
    next = after(next);
    if ((*this)[next].bytes() < (*this)[load].bytes()) return next;
  }
  return std::nullopt;
}

Load Loads::needed_for(Load load) const {
  if ((*this)[load].parts.empty()) load = std::max(load, Load::session);
  while (load < Load::bare && (*this)[after(load)].bytes() == (*this)[load].bytes()) load = after(load);
  return load;
}

std::string without_video(std::string_view sdp) {
  std::string shorter;
  for (bool in_video = false; !sdp.empty();) {
    std::string_view line = take_line(sdp);
    if (line.starts_with("m=")) in_video = line.starts_with("m=video ");
    if (in_video && line.starts_with("m=")) {
      take_until(line, ' ');
      take_until(line, ' ');
      shorter += "m=video 0 ";
    } else if (in_video && !line.starts_with("a=mid:")) {
      continue;
    }
    shorter.append(line).append("\r\n");
  }
  return shorter;
}

std::optional<Load> Tolerance::refused(const Message& response, const Loads& loads, Load sent) {
  const int status = response.status;
  if (status == 413 || status == 513) {
    const std::optional<Load> next = loads.below(sent, Load::bare);
    if (next) too_long = limit_between(loads, sent, *next);
    return next;
  }
  // Phones that cannot read a body say so in all these ways. With Retry-After, a 500 is about something else.
  const bool may_be_body =
      status == 400 || status == 406 || status == 415 || status == 488 || status == 501 || status == 606 ||
      (status == 500 && !response.headers.has("Retry-After")) || status == 424 || status == 425;
  if (!may_be_body || (status != 400 && status != 424 && loads[sent].parts.empty())) return std::nullopt;
  std::optional<Load> next = loads.below(sent, status == 400 || status == 424 ? Load::bare : Load::session);
  const std::string types = lowercase(response.headers.get("Accept"));
  if (next && status == 415 && !types.empty() && types.find("multipart/") == kNone)
    next = std::max(*next, Load::session);  // RFC 3261 §8.1.3.5.
  // What one caller's location or alert has caused must not cost the next callers theirs.
  const bool about_this_call =
      status == 424 || status == 425 || (status != 415 && taken <= loads.needed_for(sent));
  if (next && !about_this_call) most = *next;
  return next;
}

std::optional<Load> Tolerance::lost(const Loads& loads, Load sent) {
  if (loads[sent].parts.empty() && loads[sent].bytes() < kLongHeaders) return std::nullopt;
  const std::optional<Load> next = loads.below(sent, Load::bare);
  // If as much has arrived before, the network was down for a moment.
  if (next && loads[sent].bytes() > longest_taken)
    too_long = std::max(limit_between(loads, sent, *next), longest_taken + 1);
  return next;
}

void Tolerance::accepted(const Loads& loads, Load sent) {
  taken = std::min(taken, loads.needed_for(sent));
  longest_taken = std::max(longest_taken, loads[sent].bytes());
}

Load Tolerance::first(const Loads& loads) const {
  Load load = most;
  while (load < Load::bare && loads[load].bytes() >= too_long) load = after(load);
  return load;
}

Tolerance Tolerances::of(const std::string& phone, Time now) const {
  const auto found = known_.find(phone);
  return found != known_.end() && now < found->second.second ? found->second.first : Tolerance();
}

void Tolerances::learn(const std::string& phone, Tolerance tolerance, Time now) {
  if (tolerance == of(phone, now)) return;
  if (known_.size() >= kMaxPhones)
    known_.erase(std::ranges::min_element(known_, {}, [](const auto& each) { return each.second.second; }));
  known_[phone] = {tolerance, now + kRemembered};
}

}  // namespace tercet::sip

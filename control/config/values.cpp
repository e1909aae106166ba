#include "control/config/values.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <fstream>
#include <numeric>
#include <regex>

#include "control/typed/characters.hpp"
#include "control/typed/targets.hpp"

namespace tercet::config {
namespace {

std::string plain_lowercase(std::string_view text) { return sip::lowercase(typed::plain(text)); }

/// So that `sha256` is `SHA-256`, and `voice only` is `voice-only`.
std::string without_joints(std::string_view text) {
  std::string word = plain_lowercase(text);
  std::erase_if(word, [](char c) { return c == '-' || c == '_' || c == ' '; });
  return word;
}

/// In much of the world, 1.000 is a thousand.
void warn_of_thousands(Config& config, const std::string& text, double value) {
  static const std::regex form(R"([1-9]\d{0,2}\.\d{3})");
  std::string written = typed::plain(text);
  if (!std::regex_match(written, form)) return;
  std::erase(written, '.');
  config.warn(
      fmt::format("{} is read as {}, with a decimal point. For thousands, write {}", text, value, written));
}

}  // namespace

bool has_letter(std::string_view text) {
  return std::ranges::any_of(text, [](unsigned char c) { return std::isalpha(c) != 0; });
}

void expected(std::string_view what, std::string_view found) {
  throw UsageError(fmt::format("expected {}, not {}", what, sip::quote(found)));
}

std::optional<double> number_in(std::string_view written) {
  const std::string text = typed::plain(written);
  return sip::to_number<double>(std::string_view(text).substr(text.starts_with('+') ? 1 : 0));
}

std::vector<std::string> split_at_commas(Values values) {
  std::vector<std::string> pieces;
  for (const std::string& value : values) {
    std::string_view rest = value;
    do pieces.emplace_back(sip::trim(sip::take_until(rest, ',')));
    while (!rest.empty());
  }
  return pieces;
}

Address to_endpoint(const std::string& written, std::uint16_t default_port) {
  const std::string text = plain_lowercase(written);
  const std::string numeric =
      text == "localhost" || text.starts_with("localhost:") ? "127.0.0.1" + text.substr(9) : text;
  std::optional<Address> address = Address::from_host_and_port(numeric);
  if (!address) address = Address::from_host(numeric, default_port);
  if (!address)
    expected(fmt::format("an IP address and port, such as 127.0.0.1:{0} or [::1]:{0}", default_port),
             written);
  return *address;
}

std::vector<Address> to_endpoints(Values values, std::uint16_t default_port) {
  std::vector<Address> addresses;
  for (const std::string& value : split_at_commas(values))
    addresses.push_back(to_endpoint(value, default_port));
  return addresses;
}

std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char c : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t i = 1; i < row.size(); ++i) {
      diagonal =
          std::exchange(row[i], std::min({row[i] + 1, row[i - 1] + 1, diagonal + (c == b[i - 1] ? 0 : 1)}));
    }
  }
  return row.back();
}

std::string to_token(const std::string& text) {
  constexpr std::size_t kShortest = 16;
  constexpr std::size_t kLongest = 512;
  // The HTTP library reads a percent sign in a header as an escape.
  const bool plain = std::ranges::all_of(text, [](char c) { return c > ' ' && c <= '~' && c != '%'; });
  if (!plain || text.size() < kShortest || text.size() > kLongest) {
    throw UsageError(fmt::format(
        "expected {} to {} ASCII characters without spaces or %. `openssl rand -hex 16` makes a good token",
        kShortest, kLongest));
  }
  return text;
}

std::string read_token(const std::string& path) {
  std::ifstream file(path, std::ios::binary);
  std::string text(1024, '\0');
  file.read(text.data(), std::ssize(text));
  if (!file.is_open() || file.bad())
    throw UsageError(fmt::format("cannot read {}: {}", path, std::generic_category().message(errno)));
  text.resize(static_cast<std::size_t>(file.gcount()));
  // Windows editors add a byte-order mark, and may write UTF-16.
  std::erase(text, '\0');
  const std::size_t start = std::min(text.find_first_not_of("\xEF\xBB\xBF\xFF\xFE \t\r\n"), text.size());
  return to_token(text.substr(start, text.find_last_not_of(" \t\r\n") + 1 - start));
}

std::size_t to_count(const std::string& text, std::size_t least, std::size_t most) {
  const double number = number_in(text).value_or(-1);
  if (!(number >= static_cast<double>(least) && number <= static_cast<double>(most)) ||
      number != std::floor(number))
    expected(fmt::format("a whole number from {} to {}", least, most), text);
  return static_cast<std::size_t>(number);
}

std::size_t to_large_count(Config& config, const std::string& text, std::size_t least, std::size_t most) {
  const std::size_t count = to_count(text, least, most);
  warn_of_thousands(config, text, static_cast<double>(count));
  return count;
}

Duration to_seconds(const std::string& text, double least, double most) {
  const double seconds = number_in(text).value_or(-1);
  if (!(seconds >= least && seconds <= most))
    expected(fmt::format("a number of seconds from {} to {}", least, most), text);
  return std::chrono::duration_cast<Duration>(std::chrono::duration<double>(seconds));
}

double to_amount(Config& config, const std::string& text, std::string_view unit, double most) {
  const std::optional<double> amount = number_in(text);
  if (!amount || !(*amount > 0 && *amount <= most))
    expected(fmt::format("a number of {} above 0, and up to {:.0f}", unit, most), text);
  warn_of_thousands(config, text, *amount);
  return *amount;
}

std::vector<std::string> to_urls(Values values) {
  static const std::regex form(
      R"((https?://(?:[\w.-]+|\[[0-9a-fA-F:]+\])(?::(\d{1,5}))?(?:/[\w.~%-]+)*?)(?:/LogEvents)?/?)");
  std::vector<std::string> urls;
  for (const std::string& written : values) {
    std::string text = typed::plain(written);
    const std::string scheme = sip::lowercase(text.substr(0, text.find(':')));
    text.replace(0, scheme.size(), scheme);
    std::smatch parts;
    if (text.size() > 1000 || !std::regex_match(text, parts, form) ||
        (parts[2].matched && !sip::to_number<std::uint16_t>(parts.str(2))))
      expected("a URL such as https://logger.psap.example/v1", text);
    if (std::ranges::count(urls, parts.str(1)) == 0) urls.push_back(parts.str(1));
  }
  return urls;
}

std::size_t to_choice(const std::string& text, std::initializer_list<std::string_view> choices) {
  const std::string word = without_joints(text);
  const std::optional<double> number = number_in(text);
  const auto* found = std::ranges::find_if(choices, [&](std::string_view choice) {
    return number ? number == number_in(choice) : word == without_joints(choice);
  });
  if (found != choices.end()) return static_cast<std::size_t>(found - choices.begin());
  std::string list;
  for (const std::string_view choice : choices) list.append(list.empty() ? "" : ", ").append(choice);
  expected("one of " + list, text);
}

bool to_bool(const std::string& text) {
  const std::string word = plain_lowercase(text);
  if (word == "yes" || word == "on" || word == "1") return true;
  if (word == "no" || word == "off" || word == "0") return false;
  return to_choice(text, {"false", "true"}) == 1;
}

rtp::PortRange to_ports(const std::string& text) {
  const std::string tidy = typed::plain(text);
  std::string_view rest = tidy;
  const auto first = sip::to_number<std::uint16_t>(sip::trim(sip::take_until(rest, '-')));
  const auto last = sip::to_number<std::uint16_t>(sip::trim(rest));
  const rtp::PortRange range{first.value_or(0), last.value_or(0)};
  if (range.first < 1024 || range.pairs() < 1) {
    expected("a range within 1024-65535 that holds an even port and the next, such as 10000-29999", text);
  }
  return range;
}

std::vector<Address> to_advertised(Values values) {
  std::vector<Address> addresses;
  for (const std::string& value : split_at_commas(values)) {
    const std::optional<Address> address = Address::from_host(typed::plain(value));
    if (!address || address->is_any()) expected("an IP address without a port, such as 203.0.113.7", value);
    if (std::ranges::find(addresses, address->is_v6(), &Address::is_v6) != addresses.end())
      expected("one address per IP version", value);
    addresses.push_back(*address);
  }
  return addresses;
}

sip::Uri to_uri(const std::string& text, std::string_view example) {
  const auto parse = [](const std::string& each) {
    return each.find("://") == std::string::npos
               ? sip::Uri::parse(typed::scheme_of(each).empty() ? "sip:" + each : each)
               : std::nullopt;
  };
  // Tidying may bring out a space, where the text as it stands has none.
  std::optional<sip::Uri> uri = parse(typed::tidy_uri(text));
  if (!uri) uri = parse(text);
  if (!uri) throw UsageError(fmt::format("{} is not a SIP URI. Write it like {}", sip::quote(text), example));
  return *uri;
}

std::optional<std::string> host_name_in(std::string_view text) {
  std::string name = plain_lowercase(text);
  const auto allowed = [](unsigned char c) { return std::isalnum(c) != 0 || c == '-' || c == '.'; };
  if (!std::ranges::all_of(name, allowed) || !has_letter(name)) return std::nullopt;
  // From a zone file or the end of a sentence. Peers leave it out.
  if (name.ends_with('.')) name.pop_back();
  return name;
}

std::string to_domain(const std::string& text) {
  const std::optional<std::string> name = host_name_in(text);
  if (!name) expected("a domain name, such as bridge.example.org", text);
  return *name;
}

}  // namespace tercet::config

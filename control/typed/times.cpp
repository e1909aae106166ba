#include "control/typed/times.hpp"

#include <fmt/core.h>

#include <array>
#include <chrono>
#include <regex>

#include "control/sip/syntax.hpp"
#include "control/typed/characters.hpp"

namespace tercet::typed {
namespace {

using namespace std::chrono;

constexpr std::array<std::string_view, 12> kMonths{"january",   "february", "march",    "april",
                                                   "may",       "june",     "july",     "august",
                                                   "september", "october",  "november", "december"};

[[noreturn]] void unreadable(const std::string& cause) { throw std::invalid_argument(cause); }

int value_of(const std::ssub_match& digits) { return sip::to_number<int>(digits.str()).value_or(0); }

/// Whether `rest` begins with that form. `rest` must outlive `parts`.
bool begins(const std::string& rest, const std::regex& form, std::smatch& parts) {
  return std::regex_search(rest, parts, form, std::regex_constants::match_continuous);
}

int month_named(const std::string& name) {
  const auto* found =
      std::ranges::find_if(kMonths, [&](std::string_view each) { return each.starts_with(name); });
  if (found == kMonths.end()) unreadable("there is no month named " + sip::quote(name));
  return static_cast<int>(found - kMonths.begin()) + 1;
}

sys_days day_of(int year_number, int month_number, int day_number) {
  if (month_number < 1 || month_number > 12) unreadable(fmt::format("there is no month {}", month_number));
  const year_month whole = year(year_number) / month_number;
  if (!(whole / day_number).ok())
    unreadable(fmt::format("there is no day {} in {:04}-{:02}, which has {} days", day_number, year_number,
                           month_number, static_cast<unsigned>((whole / last).day())));
  return whole / day_number;
}

sys_days take_date(std::string& rest) {
  static const std::regex year_first(R"((\d{4})[-/.](\d\d?)[-/.](\d\d?)(?!\d))");
  static const std::regex compact(R"((\d{4})(\d\d)(\d\d)(?!\d))");
  static const std::regex day_first(
      R"((?:[a-z]+,? )?(\d\d?)(?:st|nd|rd|th|\.)?[ -]([a-z]{3,})[.,]?[ -](\d{4}))");
  static const std::regex month_first(R"((?:[a-z]+,? )?([a-z]{3,})\.? (\d\d?)(?:st|nd|rd|th)?,? (\d{4}))");
  static const std::regex year_last(R"(\d\d?[-/.]\d\d?[-/.]\d\d)");
  const std::string text = rest;
  std::smatch parts;
  const auto take = [&](const std::regex& form) {
    if (!begins(text, form, parts)) return false;
    rest = parts.suffix();
    return true;
  };
  if (take(year_first) || take(compact))
    return day_of(value_of(parts[1]), value_of(parts[2]), value_of(parts[3]));
  if (take(day_first)) return day_of(value_of(parts[3]), month_named(parts[2]), value_of(parts[1]));
  if (take(month_first)) return day_of(value_of(parts[3]), month_named(parts[1]), value_of(parts[2]));
  unreadable(take(year_last) ? "the year must come first, or the month be named, since countries differ on "
                               "the order of day and month"
                             : "it does not begin with a year, a month and a day");
}

std::optional<milliseconds> take_time_of_day(std::string& rest) {
  static const std::regex spaced(
      R"((?:t|_|,? +(?:at )?)(\d\d?)(?:[:.](\d\d)(?:[:.](\d\d)(?:[.,](\d+))?)?|(?= ?[ap]\.?m))(?: ?([ap])\.?m\.?)?)");
  static const std::regex compact(R"([t ](\d\d)(\d\d)(?:(\d\d)(?:[.,](\d+))?)?())");
  std::smatch parts;
  if (!begins(rest, spaced, parts) && !begins(rest, compact, parts)) return std::nullopt;
  const bool twelve_hour = parts[5].length() > 0;
  const int written = value_of(parts[1]);
  const int hour = twelve_hour ? written % 12 + (parts[5] == "p" ? 12 : 0) : written;
  const milliseconds time = hours(hour) + minutes(value_of(parts[2])) + seconds(value_of(parts[3])) +
                            milliseconds(std::stoi((parts.str(4) + "000").substr(0, 3)));
  if ((twelve_hour && (written < 1 || written > 12)) || value_of(parts[2]) > 59 || value_of(parts[3]) > 60 ||
      time > days(1))
    unreadable("there is no such time of day");
  rest = parts.suffix().str();
  return time;
}

minutes offset_in(const std::string& rest, bool has_time) {
  // In a URL's query, a plus that was not escaped arrives as a space.
  static const std::regex form(R"( *(?:z|utc|gmt)? *(?:([-+ ])(\d\d?)(?::?([0-5]\d))?)?)");
  static const std::regex abbreviation(" *[a-z]{2,5}");
  std::smatch parts;
  if (!std::regex_match(rest, parts, form) || value_of(parts[2]) > 14 || (parts[1].matched && !has_time) ||
      (parts[1] == " " && !parts[3].matched))
    unreadable(std::regex_match(rest, abbreviation)
                   ? "give the zone as an offset such as -05:00, since its name can stand for several"
                   : sip::quote(sip::trim(rest)) + " is no time of day or offset from UTC");
  return (parts[1] == "-" ? -1 : 1) * (hours(value_of(parts[2])) + minutes(value_of(parts[3])));
}

}  // namespace

std::string utc_time(std::string_view text, DayPart part) {
  if (text.size() > kMaxTimeBytes) unreadable("it is too long");
  std::string rest = sip::lowercase(plain(text));
  const sys_days date = take_date(rest);
  const std::optional<milliseconds> time = take_time_of_day(rest);
  constexpr milliseconds kLastMoment = days(1) - milliseconds(1);
  // Times are compared as text, so the year must keep to four digits.
  const auto moment = std::clamp<sys_time<milliseconds>>(
      date + time.value_or(part == DayPart::end ? kLastMoment : milliseconds()) -
          offset_in(rest, time.has_value()),
      sys_days(year(0) / 1 / 1), sys_days(year(9999) / 12 / 31) + kLastMoment);
  const year_month_day utc(floor<days>(moment));
  const hh_mm_ss clock(moment - floor<days>(moment));
  return fmt::format("{:04}-{:02}-{:02}T{:02}:{:02}:{:02}.{:03}Z", static_cast<int>(utc.year()),
                     static_cast<unsigned>(utc.month()), static_cast<unsigned>(utc.day()),
                     clock.hours().count(), clock.minutes().count(), clock.seconds().count(),
                     clock.subseconds().count());
}

}  // namespace tercet::typed

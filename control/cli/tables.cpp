#include "control/cli/tables.hpp"

#include <fmt/core.h>

#include "codecs/t140.hpp"

namespace tercet::cli {

std::string cell(const Json& value) {
  if (value.is_string()) return codecs::t140::printable(value.get<std::string>(), 2048);
  if (value.is_boolean()) return value.get<bool>() ? "yes" : "no";
  if (value.is_number()) return value.dump();
  std::string list;
  for (const Json& item : value) list.append(list.empty() ? "" : ",").append(cell(item));
  return list.empty() ? "-" : list;
}

std::string state_in_words(const Json& state, const Json& call) {
  if (!call.is_object()) return cell(state);
  if (call.value("follows_up", false)) return cell(state) + " (only an agent was rung)";
  // A call that an earlier release stored has no word of its own for it.
  const bool never_taken = call.value("state", "") == "unanswered" && call.value("emergency", false) &&
                           call.value("kind", "") == "incoming";
  if (!call.value("abandoned", never_taken))
    return call.value("ending", Json()) == "the bridge stopped" ? "interrupted" : cell(state);
  std::string follow_up = cell(call.value("follow_up", Json()));
  std::ranges::replace(follow_up, '_', ' ');
  return follow_up == "-" ? "abandoned" : "abandoned (" + follow_up + ")";
}

void print_table(const Row& heading, const Json& items, const std::function<Row(const Json&)>& row_of) {
  std::vector<Row> rows{heading};
  for (const Json& item : items.is_array() ? items : Json::array({items})) rows.push_back(row_of(item));
  std::vector<int> widths(heading.size());
  for (const Row& row : rows) {
    for (std::size_t i = 0; i < row.size(); ++i)
      widths[i] = std::max(widths[i], codecs::t140::columns(row[i]));
  }
  for (const Row& row : rows) {
    for (std::size_t i = 0; i + 1 < row.size(); ++i)
      fmt::print("{}{:{}}", row[i], "", widths[i] + 2 - codecs::t140::columns(row[i]));
    fmt::print("{}\n", row.back());
  }
}

}  // namespace tercet::cli

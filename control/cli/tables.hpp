// JSON as columns on a terminal. Whatever it holds comes out as printable text.
#pragma once

#include <functional>
#include <nlohmann/json.hpp>

namespace tercet::cli {

using Json = nlohmann::ordered_json;
using Row = std::vector<std::string>;

std::string cell(const Json& value);
/// `state`, unless the served call was abandoned. `call` may be null.
std::string state_in_words(const Json& state, const Json& call);
/// `items` is an array, or one item.
void print_table(const Row& heading, const Json& items, const std::function<Row(const Json&)>& row_of);

}  // namespace tercet::cli

// Reads a request's path and query. A value that is wrong throws services::Declined.
#pragma once

#include "control/api/json.hpp"

namespace tercet::api {

/// A `*` stands for one segment of the path.
bool matches(std::string_view pattern, const Request& request);
/// From the query.
std::size_t number_in(const Request& request, const std::string& name, std::size_t usual, std::size_t most);
/// The part of a list that `?offset=` and `?limit=` ask for, with the whole length in X-Total-Count.
Response page(const Request& request, std::size_t total, const std::function<Json(std::size_t index)>& item);

}  // namespace tercet::api

#include "control/api/query.hpp"

#include "control/services/workplace.hpp"

namespace tercet::api {

using services::Declined;

bool matches(std::string_view pattern, const Request& request) {
  return std::ranges::equal(
      sip::split(pattern, '/'), request.path,
      [](std::string_view part, const std::string& segment) { return part == "*" || part == segment; });
}

std::size_t number_in(const Request& request, const std::string& name, std::size_t usual, std::size_t most) {
  if (!request.query.contains(name)) return usual;
  const std::optional<std::size_t> number = sip::to_number<std::size_t>(request.query.at(name));
  if (!number || *number > most)
    throw Declined(Declined::Kind::invalid, name + " must be a whole number up to " + std::to_string(most));
  return *number;
}

Response page(const Request& request, std::size_t total, const std::function<Json(std::size_t index)>& item) {
  const std::size_t offset = number_in(request, "offset", 0, 1'000'000);
  const std::size_t end = std::min(offset + number_in(request, "limit", 500, 2000), total);
  Json list = Json::array();
  for (std::size_t index = offset; index < end; ++index) list.push_back(item(index));
  Response response = json_response(list);
  response.headers["X-Total-Count"] = std::to_string(total);
  return response;
}

}  // namespace tercet::api

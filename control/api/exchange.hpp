// An API request and its response, apart from HTTP's framing.
#pragma once

#include <map>
#include <string>
#include <vector>

namespace tercet::api {

struct Request {
  std::string method;
  std::vector<std::string> path;  ///< The segments after `/v1`, unescaped.
  std::map<std::string, std::string> query;
  std::string body;
  std::string peer;         ///< The client's address.
  std::string user;         ///< Who it says that it acts for.
  std::string stored_call;  ///< What the call log has for calling that call back.
};

struct Response {
  int status = 200;
  std::string type;
  std::string body;
  std::map<std::string, std::string> headers;
  std::string file;      ///< To send in place of `body`.
  bool not_yet = false;  ///< Asking again shortly may give a better one.
};

/// An RFC 9457 problem.
Response problem(int status, const std::string& detail);

}  // namespace tercet::api

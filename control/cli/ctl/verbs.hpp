// `tercet ctl`: the request that each verb stands for.
#pragma once

#include <span>
#include "control/cli/tables.hpp"

namespace tercet::cli {

struct CtlRequest {
  enum class Answer : std::uint8_t {
    none,
    conferences,
    conference,
    party,
    text,
    queues,
    agents,
    services,
    calls,
    state,
    demo,
    events,
    picture
  };

  std::string method;
  std::string path;
  Json body = Json::object();
  Answer answer = Answer::none;
  std::string file;  ///< For a picture.
};

/// Throws UsageError.
CtlRequest ctl_request(std::span<const std::string> words);

/// For people. Whatever a caller wrote is made safe for a terminal.
void print_answer(CtlRequest::Answer kind, const Json& answer);

}  // namespace tercet::cli

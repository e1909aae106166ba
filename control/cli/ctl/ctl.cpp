// `tercet ctl`: sends one request to a bridge's API.
#include <fmt/core.h>
#include <httplib.h>
#include <pwd.h>

#include <fstream>

#include "codecs/t140.hpp"
#include "control/cli/commands.hpp"
#include "control/cli/ctl/verbs.hpp"
#include "control/config/values.hpp"
#include "control/net/credentials.hpp"
#include "control/typed/characters.hpp"

namespace tercet::cli {
namespace {

using Answer = CtlRequest::Answer;

std::string base_url(const std::string& written) {
  std::string url = sip::lowercase(typed::plain(written));
  if (url.find("://") == std::string::npos) url = "http://" + url;
  while (url.ends_with('/')) url.pop_back();
  const std::string host = url.substr(std::min(url.find("://") + 3, url.size()));
  const std::size_t colon = host.ends_with(']') ? std::string::npos : host.rfind(':');
  const bool plain = !host.empty() && colon != 0 && host.find_first_of("/?#@ ") == std::string::npos &&
                     (colon == std::string::npos || sip::to_number<std::uint16_t>(host.substr(colon + 1)));
  if ((!url.starts_with("http://") && !url.starts_with("https://")) || !plain)
    throw UsageError(
        "--http: expected an address such as 127.0.0.1:8080 or https://bridge.example.org:8443, not " +
        sip::quote(url));
  return url;
}

/// Prints each whole event in `stream` as a line of JSON, and leaves the rest there.
void print_events(std::string& stream) {
  for (std::size_t end = 0; (end = stream.find("\n\n")) != std::string::npos; stream.erase(0, end + 2)) {
    std::string_view event = std::string_view(stream).substr(0, end);
    const std::string_view name = sip::take_line(event);
    if (name.starts_with("event: ") && event.starts_with("data: "))
      fmt::print("{}\n",
                 Json{{"event", name.substr(7)}, {"data", Json::parse(event.substr(6))}}.dump(-1, ' ', true));
  }
  std::fflush(stdout);
}

[[noreturn]] void report_refusal(int status, const std::string& body) {
  const Json problem = Json::parse(body, nullptr, false);
  const std::string detail = problem.is_object() ? problem.value("detail", "") : "is that a Tercet bridge?";
  const std::string message = fmt::format("{} (HTTP {}){}", codecs::t140::printable(detail, 1000), status,
                                          status == 401 ? ". Use --token-file or TERCET_TOKEN" : "");
  if (status == 400) throw UsageError(message);
  throw std::runtime_error(message);
}

}  // namespace

int ctl(const CtlOptions& options) {
  const CtlRequest wanted = ctl_request(options.words);
  const std::string url = base_url(options.url);
  httplib::Client client(url);
  client.set_url_encode(false);
  client.set_connection_timeout(5);
  client.set_read_timeout(15);
  if (!options.ca.empty() && client.ssl_context() != nullptr) {
    client.set_ca_cert_path("", net::kNoAuthorities);
    net::trust(client.ssl_context(), options.ca);
  }
  const char* from_environment = std::getenv("TERCET_TOKEN");
  const std::string token = !options.token_file.empty()   ? config::read_token(options.token_file)
                            : from_environment != nullptr ? from_environment
                                                          : "";

  httplib::Request request;
  request.method = wanted.method;
  request.path = wanted.path;
  if (!token.empty()) request.set_header("Authorization", "Bearer " + token);
  if (const passwd* user = getpwuid(getuid())) request.set_header("Tercet-User", sip::escape(user->pw_name));
  if (!wanted.body.empty()) {
    request.set_header("Content-Type", "application/json");
    request.body = wanted.body.dump(-1, ' ', false, Json::error_handler_t::replace);
  }
  int status = 0;
  std::string body;
  request.response_handler = [&](const httplib::Response& head) { return (status = head.status) != 0; };
  request.content_receiver = [&](const char* data, std::size_t size, std::uint64_t /*offset*/,
                                 std::uint64_t /*total*/) {
    body.append(data, size);
    if (wanted.answer == Answer::events && status == 200) print_events(body);
    return true;
  };
  const httplib::Result result = client.send(request);
  if (wanted.answer == Answer::events && status == 200)
    throw std::runtime_error("the bridge has closed the stream of events");
  if (!result && result.error() == httplib::Error::SSLServerVerification)
    throw std::runtime_error("the certificate of " + url +
                             " is not trusted, or not for that name. Give its authority with --ca");
  if (!result)
    throw std::runtime_error(
        fmt::format("no answer from {} ({}). Is the bridge running there? --http gives its address", url,
                    httplib::to_string(result.error())));
  if (result->status >= 300) report_refusal(result->status, body);

  if (wanted.answer == Answer::picture) {
    if (!(std::ofstream(wanted.file, std::ios::binary) << body << std::flush))
      throw std::system_error(errno, std::generic_category(), "cannot write " + wanted.file);
  } else if (!body.empty()) {
    const Json answer = Json::parse(body, nullptr, false);
    if (answer.is_discarded()) report_refusal(result->status, "");
    options.json ? fmt::print("{}\n", answer.dump(2, ' ', true)) : print_answer(wanted.answer, answer);
  }
  return 0;
}

}  // namespace tercet::cli

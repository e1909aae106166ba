#include "control/sip/message.hpp"

#include <algorithm>
#include <array>

namespace tercet::sip {

void Headers::add(std::string_view name, std::string_view value) {
  if (headers_.empty()) headers_.reserve(16);
  Header& added = headers_.emplace_back(Header{std::string(name), std::string(value)});
  std::ranges::replace_if(added.value, [](char c) { return c == '\r' || c == '\n' || c == 0; }, ' ');
}

void Headers::add_first(std::string_view name, std::string_view value) {
  add(name, value);
  std::rotate(headers_.begin(), headers_.end() - 1, headers_.end());
}

void Headers::set(std::string_view name, std::string_view value) {
  const std::string kept(value);  // It may be a view of the header it replaces.
  remove(name);
  add(name, kept);
}

void Headers::remove(std::string_view name) {
  std::erase_if(headers_, [&](const Header& header) { return same(header.name, name); });
}

void Headers::copy(const Headers& other, std::string_view name) {
  for (const Header& header : other.headers_) {
    if (same(header.name, name)) add(name, header.value);
  }
}

void Headers::append(const Headers& other) {
  headers_.insert(headers_.end(), other.headers_.begin(), other.headers_.end());
}

bool Headers::has(std::string_view name) const {
  return std::ranges::any_of(headers_, [&](const Header& header) { return same(header.name, name); });
}

std::string_view Headers::get(std::string_view name) const {
  const auto found =
      std::ranges::find_if(headers_, [&](const Header& header) { return same(header.name, name); });
  return found == headers_.end() ? std::string_view() : found->value;
}

std::vector<std::string_view> Headers::list(std::string_view name) const {
  std::vector<std::string_view> values;
  for (const Header& header : headers_) {
    if (same(header.name, name)) std::ranges::copy(split(header.value, ','), std::back_inserter(values));
  }
  return values;
}

bool Headers::lists(std::string_view name, std::string_view token) const {
  return std::ranges::any_of(
      list(name), [&](std::string_view value) { return same(trim(take_until(value, ';')), token); });
}

void Headers::write(std::string& out) const {
  for (const Header& header : headers_)
    out.append(header.name).append(": ").append(header.value).append("\r\n");
}

void Message::set_body(std::string_view type, std::string content) {
  headers.set("Content-Type", type);
  body = std::move(content);
}

std::string Message::to_string() const {
  std::string out;
  out.reserve(768 + body.size());
  if (is_request()) {
    out.append(method).append(" ").append(uri).append(" SIP/2.0\r\n");
  } else {
    out.append("SIP/2.0 ").append(std::to_string(status)).append(" ").append(reason).append("\r\n");
  }
  headers.write(out);
  return out.append("Content-Length: ").append(std::to_string(body.size())).append("\r\n\r\n").append(body);
}

std::optional<std::chrono::seconds> retry_after(const Message& response) {
  const std::string_view value = response.headers.get("Retry-After");
  const auto seconds = to_number<std::uint32_t>(value.substr(0, value.find_first_of(" \t(;")));
  return seconds ? std::optional(std::chrono::seconds(*seconds)) : std::nullopt;
}

Refusal busy(std::string cause) {
  Refusal refusal{503, std::move(cause)};
  refusal.headers.add("Retry-After", "5");
  return refusal;
}

std::string_view reason_phrase(int status) {
  static constexpr auto kPhrases = std::to_array<std::pair<int, std::string_view>>({
      {100, "Trying"},
      {180, "Ringing"},
      {183, "Session Progress"},
      {200, "OK"},
      {302, "Moved Temporarily"},
      {400, "Bad Request"},
      {401, "Unauthorized"},
      {403, "Forbidden"},
      {404, "Not Found"},
      {405, "Method Not Allowed"},
      {406, "Not Acceptable"},
      {408, "Request Timeout"},
      {413, "Request Entity Too Large"},
      {414, "Request-URI Too Long"},
      {415, "Unsupported Media Type"},
      {416, "Unsupported URI Scheme"},
      {420, "Bad Extension"},
      {422, "Session Interval Too Small"},
      {480, "Temporarily Unavailable"},
      {481, "Call/Transaction Does Not Exist"},
      {482, "Loop Detected"},
      {486, "Busy Here"},
      {487, "Request Terminated"},
      {488, "Not Acceptable Here"},
      {489, "Bad Event"},
      {491, "Request Pending"},
      {500, "Server Internal Error"},
      {501, "Not Implemented"},
      {503, "Service Unavailable"},
      {505, "Version Not Supported"},
      {513, "Message Too Large"},
      {603, "Decline"},
  });
  const auto* found = std::ranges::find(kPhrases, status, [](const auto& entry) { return entry.first; });
  return found != kPhrases.end() ? found->second : "Failure";
}

}  // namespace tercet::sip

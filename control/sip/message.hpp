// A SIP request or response. Header values are kept as they came, and read only when needed, so that a flaw
// in a header we have no use for costs nothing.
#pragma once

#include <chrono>
#include "control/sip/syntax.hpp"

namespace tercet::sip {

struct Header {
  std::string name;  ///< Never the compact form.
  std::string value;
};

class Headers {
 public:
  /// Line breaks and NULs become spaces, so no value can add a header of its own.
  void add(std::string_view name, std::string_view value);
  void add_first(std::string_view name, std::string_view value);
  void set(std::string_view name, std::string_view value);
  void remove(std::string_view name);
  /// Adds every header of that name in `other`.
  void copy(const Headers& other, std::string_view name);
  void append(const Headers& other);

  [[nodiscard]] bool has(std::string_view name) const;
  /// The first header's whole value; empty if there is none.
  [[nodiscard]] std::string_view get(std::string_view name) const;
  /// The comma-separated values of all headers of that name.
  [[nodiscard]] std::vector<std::string_view> list(std::string_view name) const;
  [[nodiscard]] bool lists(std::string_view name, std::string_view token) const;

  [[nodiscard]] const std::vector<Header>& all() const { return headers_; }
  std::vector<Header>& all() { return headers_; }
  /// One line each, without the blank line that ends them.
  void write(std::string& out) const;

 private:
  std::vector<Header> headers_;
};

struct Message {
  std::string method;  ///< Empty in a response.
  std::string uri;
  int status = 0;
  std::string reason;
  Headers headers;
  std::string body;

  [[nodiscard]] bool is_request() const { return status == 0; }
  [[nodiscard]] bool succeeded() const { return status / 100 == 2; }
  void set_body(std::string_view type, std::string content);
  /// With a true Content-Length.
  [[nodiscard]] std::string to_string() const;
};

std::string_view reason_phrase(int status);

/// A final response other than 2xx, and why.
struct Refusal {
  int status = 500;
  std::string cause;  ///< Goes in a Warning.
  int warning = 399;
  Headers headers;
  std::string reason;  ///< In place of the usual phrase.
};

/// A 503 that asks the client to try again shortly.
Refusal busy(std::string cause);

std::optional<std::chrono::seconds> retry_after(const Message& response);

}  // namespace tercet::sip

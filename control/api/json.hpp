// JSON in and out. Bodies are read strictly, so that a misspelt member is an error and not a surprise.
#pragma once

#include <nlohmann/json.hpp>
#include <set>

#include "control/api/exchange.hpp"
#include "control/focus/controls.hpp"

namespace tercet::api {

using Json = nlohmann::ordered_json;

/// Bytes that are not UTF-8 become U+FFFD.
std::string to_text(const Json& json);
Response json_response(const Json& json, int status = 200);

/// One object of a request. Each function throws services::Declined, naming the member at fault.
class Body {
 public:
  static constexpr int kMaxDepth = 8;

  /// No text is an empty object. `members` are all that it may have.
  Body(const std::string& text, std::initializer_list<std::string_view> members);

  [[nodiscard]] bool has(const std::string& name) const { return json_.contains(name); }
  [[nodiscard]] bool is_null(const std::string& name) const { return has(name) && json_[name].is_null(); }

  // Each is nothing if the member is absent.
  [[nodiscard]] std::optional<std::string> text(const std::string& name, std::size_t max_bytes = 1024) const;
  [[nodiscard]] std::optional<std::vector<std::string>> texts(const std::string& name) const;
  [[nodiscard]] std::optional<bool> flag(const std::string& name) const;
  [[nodiscard]] std::optional<double> number(const std::string& name, double least, double most) const;
  [[nodiscard]] std::optional<mixer::LegId> participant(const std::string& name) const;
  [[nodiscard]] std::optional<std::vector<mixer::LegId>> participants(const std::string& name) const;
  /// The index of the choice.
  [[nodiscard]] std::optional<std::size_t> choice(const std::string& name,
                                                  std::span<const std::string_view> choices) const;
  /// A list of media, or true for all and false for none.
  [[nodiscard]] std::optional<focus::MediaSet> media(const std::string& name) const;
  [[nodiscard]] std::optional<Body> object(const std::string& name,
                                           std::span<const std::string_view> members) const;

  [[noreturn]] void refuse(const std::string& name, const std::string& expected) const;

 private:
  Body(Json json, std::string prefix, std::span<const std::string_view> members);

  Json json_;
  std::string prefix_;
};

}  // namespace tercet::api

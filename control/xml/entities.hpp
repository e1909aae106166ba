// Character and entity references (XML 1.0 §4.1). pugixml knows no declared entities, and ends a text at
// `&#0;`.
#pragma once

#include <map>
#include <string>
#include <string_view>

namespace tercet::xml {

class Entities {
 public:
  static constexpr std::size_t kMaxDeclared = 64;
  static constexpr int kMaxNesting = 4;
  static constexpr std::size_t kMaxExpansion = 65'536;  ///< Bytes, in one document.

  /// Takes the internal entities of a document type declaration, as text. Nothing is ever fetched.
  void declare(std::string_view doctype);
  /// A bare `&`, and a reference that cannot be resolved, stay as they are written.
  void expand(std::string_view text, std::string& out, int nesting = 0);

  [[nodiscard]] bool all_resolved() const { return all_resolved_; }

 private:
  bool resolve(std::string_view name, std::string& out, int nesting);

  std::map<std::string, std::string, std::less<>> declared_;
  std::size_t expanded_ = 0;
  bool all_resolved_ = true;
};

}  // namespace tercet::xml

// Names that a party may not write under, since readers would take its text for that of the bridge or its
// staff.
#pragma once

#include <set>
#include <string>

namespace tercet::mixer {

class ReservedNames {
 public:
  /// `mark` goes in brackets after a name that is reserved.
  explicit ReservedNames(std::string mark) : mark_(std::move(mark)) {}

  void add(std::string_view name);
  /// The name itself, or with the mark if it looks like a reserved one.
  [[nodiscard]] std::string set_apart(std::string_view name) const;

 private:
  std::string mark_;
  std::set<std::string> looks_;
};

}  // namespace tercet::mixer

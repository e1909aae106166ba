// The console's files and the API's description, which the build copies into the program unchanged.
#pragma once

#include <span>
#include <string_view>

namespace tercet::console {

struct File {
  std::string_view name;
  std::string_view content;

  [[nodiscard]] std::string_view type() const;
};

/// Defined by the build.
std::span<const File> files();

/// Null if there is none.
const File* find(std::string_view name);

}  // namespace tercet::console

#include "control/console/files.hpp"

#include <algorithm>

namespace tercet::console {

std::string_view File::type() const {
  if (name.ends_with(".html")) return "text/html; charset=utf-8";
  if (name.ends_with(".css")) return "text/css; charset=utf-8";
  if (name.ends_with(".js")) return "text/javascript; charset=utf-8";
  return name.ends_with(".svg") ? "image/svg+xml" : "application/json";
}

const File* find(std::string_view name) {
  const auto found = std::ranges::find(files(), name, &File::name);
  return found != files().end() ? &*found : nullptr;
}

}  // namespace tercet::console

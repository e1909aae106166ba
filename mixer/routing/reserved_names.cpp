#include "mixer/routing/reserved_names.hpp"

#include "codecs/lookalikes.hpp"

namespace tercet::mixer {

void ReservedNames::add(std::string_view name) {
  if (std::string look = codecs::look_of(name); !look.empty()) looks_.insert(std::move(look));
}

std::string ReservedNames::set_apart(std::string_view name) const {
  // Namesakes are numbered, so "Alex (2)" would pass for one.
  const std::size_t bracket = name.rfind(" (");
  const bool numbered = bracket != std::string_view::npos &&
                        name.find_first_not_of("0123456789)", bracket + 2) == std::string_view::npos;
  if (!looks_.contains(codecs::look_of(numbered ? name.substr(0, bracket) : name))) return std::string(name);
  // Padding must not push the mark out of the label.
  constexpr std::size_t kLongestKept = 40;
  return (name.size() > kLongestKept ? "" : std::string(name) + " ") + "(" + mark_ + ")";
}

}  // namespace tercet::mixer

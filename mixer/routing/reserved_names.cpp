#include "mixer/routing/reserved_names.hpp"

#include <algorithm>

#include "codecs/lookalikes.hpp"
#include "codecs/t140.hpp"

namespace tercet::mixer {

void ReservedNames::add(std::string_view name) {
  if (std::string look = codecs::look_of(name); !look.empty()) looks_.insert(std::move(look));
}

std::string ReservedNames::set_apart(std::string_view name) const {
  const auto reserved = [this](std::string_view part) {
    const std::string look = codecs::look_of(part);
    return std::ranges::any_of(looks_, [&](const auto& each) { return codecs::passes_for(look, each); });
  };
  const std::string shown = codecs::t140::clean_name(name);
  // Namesakes are numbered, so "Alex (2)" would pass for one.
  const std::string_view unnumbered =
      std::string_view(shown).substr(0, shown.find_last_not_of("0123456789() ") + 1);
  if (!reserved(shown) && !reserved(unnumbered)) return std::string(name);
  // Padding must not push the mark out of the label.
  constexpr std::size_t kLongestKept = 40;
  return (shown.size() > kLongestKept ? "" : shown + " ") + "(" + mark_ + ")";
}

}  // namespace tercet::mixer

// Undoes what word processors, web pages and keyboards do to a value that somebody types or pastes.
#pragma once

#include <algorithm>
#include <functional>
#include <string>
#include <string_view>

namespace tercet::typed {

/// Without invisible marks, and without spaces or quotes around it. Spaces, dashes, digits and full-width
/// characters of all kinds become those of ASCII.
std::string plain(std::string_view text);

/// The first invisible mark or unusual space, such as `U+00A0`. Empty if there is none.
std::string hidden_character(std::string_view text);

/// The same for names that read alike, whatever their case and however their accents are encoded.
std::string folded(std::string_view text);

/// The name among `items` that is meant: itself, or else one that reads alike. Failing that, itself.
template <class Items, class Name = std::identity>
std::string known_name(const std::string& name, const Items& items, Name name_of = {}) {
  if (std::ranges::count(items, name, name_of) > 0) return name;
  const std::string wanted = folded(name);
  for (const auto& item : items) {
    if (folded(std::invoke(name_of, item)) == wanted) return std::string(std::invoke(name_of, item));
  }
  return name;
}

}  // namespace tercet::typed

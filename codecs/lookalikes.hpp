// Tells names that a reader would take for one another.
#pragma once

#include <string>

namespace tercet::codecs {

/// The same for names that differ only in case, accents, width, spacing, punctuation, invisible characters,
/// or Cyrillic and Greek letters and digits that look like Latin letters.
std::string look_of(std::string_view name);

/// Whether two looks are the same, or the first has foreign letters for up to half of the other's Latin ones.
/// Any script may have a letter that looks Latin, so which they are does not count.
bool passes_for(std::string_view look, std::string_view other);

}  // namespace tercet::codecs

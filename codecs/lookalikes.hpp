// Tells names that a reader would take for one another.
#pragma once

#include <string>

namespace tercet::codecs {

/// The same for names that differ only in case, accents, width, spacing, punctuation, invisible characters,
/// or Cyrillic and Greek letters and digits that look like Latin letters.
std::string look_of(std::string_view name);

}  // namespace tercet::codecs

// Explains a line that is not valid TOML.
#pragma once

#include <string>

namespace tercet::config {

/// The parser's `description` with the likely remedy. It never has a password or token from the line.
std::string explain_syntax_error(std::string_view line, std::string_view description);

}  // namespace tercet::config

// Takes keys and credentials out of what is stored or passed to a logging service.
#pragma once

#include <string>

namespace tercet::sip {

/// The text, of the same length, with an `x` for each byte of one.
std::string without_secrets(std::string text);

}  // namespace tercet::sip

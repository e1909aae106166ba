// Finds a document's character encoding (RFC 7303 §3).
#pragma once

#include <string>
#include <string_view>

namespace tercet::xml {

/// By the first bytes, else by `charset`, else by the XML declaration. A label that the bytes do not fit is
/// passed over. With none left, the bytes stay as they are.
std::string to_utf8(std::string_view bytes, std::string_view charset);

}  // namespace tercet::xml

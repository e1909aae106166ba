#include "control/xml/writing.hpp"

#include <sstream>

namespace tercet::xml {

std::string serialise(const pugi::xml_document& document) {
  std::ostringstream out;
  out << R"(<?xml version="1.0" encoding="UTF-8"?>)";
  document.print(out, "", pugi::format_raw);
  // U+FFFE and U+FFFF are valid in UTF-8 and not in XML. Each becomes U+FFFD.
  std::string text = out.str();
  for (const std::string_view banned : {"\xEF\xBF\xBE", "\xEF\xBF\xBF"}) {
    for (std::size_t at = text.find(banned); at != std::string::npos; at = text.find(banned, at))
      text[at + 2] = '\xBD';
  }
  return text;
}

}  // namespace tercet::xml

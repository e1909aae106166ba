#include "control/xml/writing.hpp"

#include <sstream>

namespace tercet::xml {

std::string serialise(const pugi::xml_document& document) {
  std::ostringstream out;
  out << R"(<?xml version="1.0" encoding="UTF-8"?>)";
  document.print(out, "", pugi::format_raw);
  return out.str();
}

}  // namespace tercet::xml

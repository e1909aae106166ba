// Our own documents are built with pugixml.
#pragma once

#include <pugixml.hpp>
#include <string>

namespace tercet::xml {

/// In UTF-8, with a declaration that says so.
std::string serialise(const pugi::xml_document& document);

}  // namespace tercet::xml

// Reads callers' XML by local names, since real senders get namespaces and nesting wrong.
#pragma once

#include <pugixml.hpp>
#include <string>
#include <vector>

namespace tercet::services::xml {

/// Elements past this many of one name are not looked at.
inline constexpr std::size_t kMaxFound = 64;

/// A broken document keeps what came before the fault.
pugi::xml_document parse(const std::string& text);

std::string_view name_of(const pugi::xml_node& node);
/// At any depth, in the order of the document.
std::vector<pugi::xml_node> find_all(const pugi::xml_node& root, std::string_view name);
/// An empty node if there is none.
pugi::xml_node find(const pugi::xml_node& root, std::string_view name);
/// Trimmed, printable and at most 512 bytes.
std::string text_of(const pugi::xml_node& node);

std::string serialise(const pugi::xml_document& document);

}  // namespace tercet::services::xml

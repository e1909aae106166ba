#include "control/services/caller/xml.hpp"

#include <sstream>

#include "codecs/t140.hpp"
#include "control/sip/syntax.hpp"

namespace tercet::services::xml {

pugi::xml_document parse(const std::string& text) {
  pugi::xml_document document;
  document.load_buffer(text.data(), text.size(), pugi::parse_default | pugi::parse_trim_pcdata);
  return document;
}

std::string_view name_of(const pugi::xml_node& node) {
  const std::string_view name = node.name();
  return name.substr(name.find(':') + 1);
}

std::vector<pugi::xml_node> find_all(const pugi::xml_node& root, std::string_view name) {
  std::vector<pugi::xml_node> found;
  root.find_node([&](const pugi::xml_node& node) {
    if (sip::same(name_of(node), name)) found.push_back(node);
    return found.size() == kMaxFound;
  });
  return found;
}

pugi::xml_node find(const pugi::xml_node& root, std::string_view name) {
  return root.find_node([&](const pugi::xml_node& node) { return sip::same(name_of(node), name); });
}

std::string text_of(const pugi::xml_node& node) { return codecs::t140::printable(node.text().get(), 512); }

std::string serialise(const pugi::xml_document& document) {
  std::ostringstream out;
  out << R"(<?xml version="1.0" encoding="UTF-8"?>)";
  document.print(out, "", pugi::format_raw);
  return out.str();
}

}  // namespace tercet::services::xml

#include "control/focus/uri_list.hpp"

#include <algorithm>
#include <array>

#include "control/xml/document.hpp"
#include "control/xml/writing.hpp"

namespace tercet::focus {
namespace {

constexpr std::string_view kResourceLists = "application/resource-lists+xml";
constexpr auto kListMarks =
    std::to_array<std::string_view>({"ietf resourcelist", "ietf copycontrol", "ietf capacity"});

int visibility(std::string_view copy_control) {
  return copy_control == "to" ? 2 : copy_control == "cc" ? 1 : 0;
}

void add_entry(const xml::Element& node, UriList& list) {
  const std::optional<sip::Uri> uri = sip::Uri::parse(node.attribute("uri"));
  if (!uri) {
    list.error = "an entry of the recipient list has no valid URI";
    return;
  }
  const std::string_view copy_control = node.attribute("copyControl");
  const bool anonymize = node.attribute("anonymize") == "true" || node.attribute("anonymize") == "1";
  auto entry = std::ranges::find(list.entries, uri->address(),
                                 [](const UriList::Entry& each) { return each.uri.address(); });
  if (entry == list.entries.end()) entry = list.entries.insert(entry, {*uri, "bcc"});
  if (visibility(copy_control) > visibility(entry->copy_control)) entry->copy_control = copy_control;
  entry->anonymize = entry->anonymize || anonymize;
  if (list.entries.size() > UriList::kMaxEntries)
    list.error = "the recipient list has more than " + std::to_string(UriList::kMaxEntries) + " entries";
}

}  // namespace

std::optional<UriList> UriList::read(const sip::Message& invite) {
  const std::vector<sip::Part> parts = sip::parts_of(invite);
  const auto part = std::ranges::find_if(parts, [](const sip::Part& each) {
    return each.type() == kResourceLists &&
           sip::same(sip::Qualified(each.headers.get("Content-Disposition")).value, "recipient-list");
  });
  if (part == parts.end()) {
    return invite.headers.lists("Require", "recipient-list-invite")
               ? std::optional(UriList{.error = "the recipient list is missing"})
               : std::nullopt;
  }
  const xml::Document document(*part, {kListMarks});
  const std::vector<xml::Element>& roots = document.top().children();
  if (!document.whole() || roots.empty() || !roots[0].is("resource-lists"))
    return UriList{.error = "the recipient list is not a well-formed resource-lists document"};
  // Nested lists are laid flat.
  UriList list;
  for (const xml::Element* entry : roots[0].find_all({"entry"})) {
    if (list.error.empty()) add_entry(*entry, list);
  }
  return list;
}

std::optional<sip::Part> UriList::history() const {
  pugi::xml_document document;
  pugi::xml_node root = document.append_child("resource-lists");
  root.append_attribute("xmlns") = "urn:ietf:params:xml:ns:resource-lists";
  root.append_attribute("xmlns:cp") = "urn:ietf:params:xml:ns:copycontrol";
  pugi::xml_node list = root.append_child("list");
  for (const char* kind : {"to", "cc"}) {
    const auto add = [&](const std::string& uri) {
      pugi::xml_node node = list.append_child("entry");
      node.append_attribute("uri") = uri.c_str();
      node.append_attribute("cp:copyControl") = kind;
      return node;
    };
    int hidden = 0;
    for (const Entry& entry : entries) {
      if (entry.copy_control == kind && entry.anonymize) ++hidden;
      if (entry.copy_control == kind && !entry.anonymize) add(entry.uri.address());
    }
    if (hidden > 0) add("sip:anonymous@anonymous.invalid").append_attribute("cp:count") = hidden;
  }
  if (list.first_child().empty()) return std::nullopt;
  sip::Part part = sip::make_part(kResourceLists, xml::serialise(document));
  part.headers.add("Content-Disposition", "recipient-list-history;handling=optional");
  return part;
}

}  // namespace tercet::focus

#include "control/xml/entities.hpp"

#include <cstdint>

#include "control/sip/syntax.hpp"

namespace tercet::xml {
namespace {

constexpr std::size_t kLongestReference = 40;

/// `digits` is what follows `&#`.
bool append_character(std::string_view digits, std::string& out) {
  const bool hex = digits.starts_with('x') || digits.starts_with('X');
  const char* last = digits.data() + digits.size();
  std::uint32_t code = 0;
  if (std::from_chars(digits.data() + (hex ? 1 : 0), last, code, hex ? 16 : 10).ptr != last) return false;
  if (code == 0 || code > 0x10FFFF || (code >= 0xD800 && code <= 0xDFFF)) return false;
  const int more = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  out += static_cast<char>((more == 0 ? 0 : 0xFF80U >> more) | code >> (6 * more));
  for (int i = more - 1; i >= 0; --i) out += static_cast<char>(0x80 | ((code >> (6 * i)) & 0x3F));
  return true;
}

}  // namespace

void Entities::declare(std::string_view doctype) {
  constexpr std::string_view kKeyword = "<!ENTITY";
  const auto skip_past = [&](std::string_view end) {
    const std::size_t at = doctype.find(end);
    doctype.remove_prefix(at == sip::kNone ? doctype.size() : at + end.size());
  };
  while (!doctype.empty() && declared_.size() < kMaxDeclared) {
    if (doctype.starts_with("<!--")) {
      skip_past("-->");
    } else if (doctype.starts_with(kKeyword)) {
      skip_past(kKeyword);
      const std::string_view name = sip::take_word(doctype);
      if (!doctype.starts_with('"') && !doctype.starts_with('\'')) continue;
      const char quote = doctype.front();
      doctype.remove_prefix(1);
      declared_.emplace(name, sip::take_until(doctype, quote));
    } else {
      doctype.remove_prefix(1);
    }
  }
}

bool Entities::resolve(std::string_view name, std::string& out, int nesting) {
  if (name.starts_with('#')) return append_character(name.substr(1), out);
  for (const auto& [known, character] :
       {std::pair("amp", '&'), {"lt", '<'}, {"gt", '>'}, {"quot", '"'}, {"apos", '\''}}) {
    if (name != known) continue;
    out += character;
    return true;
  }
  const auto entity = declared_.find(name);
  if (entity == declared_.end() || nesting == kMaxNesting) return false;
  if (expanded_ + entity->second.size() > kMaxExpansion) return false;
  expanded_ += entity->second.size();
  expand(entity->second, out, nesting + 1);
  return true;
}

void Entities::expand(std::string_view text, std::string& out, int nesting) {
  for (std::size_t at = text.find('&'); at != sip::kNone; at = text.find('&')) {
    out += text.substr(0, at);
    text.remove_prefix(at + 1);
    const std::size_t end = text.substr(0, kLongestReference).find_first_of("; \t\n&");
    const bool is_reference = end != sip::kNone && end > 0 && text[end] == ';';
    if (is_reference && resolve(text.substr(0, end), out, nesting)) {
      text.remove_prefix(end + 1);
    } else {
      out += '&';
      all_resolved_ = all_resolved_ && !is_reference;
    }
  }
  out += text;
}

}  // namespace tercet::xml

#include "control/xml/document.hpp"

#include <algorithm>
#include <pugixml.hpp>

#include "codecs/t140.hpp"
#include "control/xml/encoding.hpp"
#include "control/xml/entities.hpp"

namespace tercet::xml {
namespace {

constexpr int kMaxRepairs = 8;

/// Where the `<` is that caused a fault, if it begins no tag.
std::size_t stray_bracket(std::string_view text, const pugi::xml_parse_result& fault) {
  const auto before = [&](std::ptrdiff_t back) {
    return text.rfind('<', std::max(fault.offset, back) - back);
  };
  if (fault.status == pugi::status_unrecognized_tag) return before(1);
  if (fault.status != pugi::status_bad_start_element && fault.status != pugi::status_bad_attribute)
    return sip::kNone;
  // pugixml may have gone one character past the next tag's own bracket.
  const std::size_t bracket = before(2);
  const std::size_t next = text.find_first_of("<>", bracket + 1);
  return next != sip::kNone && text[next] == '<' ? bracket : sip::kNone;
}

/// Whether the text was well formed. pugixml keeps what it read before a fault.
bool load(std::string text, pugi::xml_document& document) {
  // pugixml would stop at a NUL. Senders written in C leave one at the end.
  text.erase(text.find_last_not_of(std::string_view("\0 \r\n", 4)) + 1);
  const bool has_nul = text.find('\0') != sip::kNone;
  std::ranges::replace(text, '\0', '\xFF');
  const auto parse = [&] {
    constexpr unsigned kOptions = pugi::parse_cdata | pugi::parse_ws_pcdata | pugi::parse_eol |
                                  pugi::parse_wconv_attribute | pugi::parse_doctype;
    return document.load_buffer(text.data(), text.size(), kOptions, pugi::encoding_utf8);
  };
  pugi::xml_parse_result result = parse();
  if (result.status == pugi::status_ok) return !has_nul;
  // Half a number must not pass for a whole one.
  if (const std::size_t last = text.find_last_of("<>");
      last != sip::kNone && text[last] == '>' &&
      !sip::trim(std::string_view(text).substr(last + 1)).empty()) {
    text.append(kCutMark).append(" ");
    result = parse();
  }
  // A `<` that begins no tag is what somebody typed, and need not cost the rest.
  for (int i = 0; i < kMaxRepairs; ++i) {
    const std::size_t bracket = stray_bracket(text, result);
    if (bracket == sip::kNone) break;
    text.replace(bracket, 1, "&lt;");
    result = parse();
  }
  return false;
}

bool belongs(std::string_view uri, const Vocabulary& vocabulary) {
  if (uri.find(':') == sip::kNone) return true;
  std::string letters = sip::lowercase(uri);
  std::erase_if(letters, [](char c) { return c < 'a' || c > 'z'; });
  return std::ranges::any_of(vocabulary.marks, [&](std::string_view words) {
    while (!words.empty()) {
      if (letters.find(sip::take_word(words)) == sip::kNone) return false;
    }
    return true;
  });
}

/// The prefix, and the local name.
std::pair<std::string_view, std::string_view> split_name(std::string_view name) {
  const std::size_t colon = name.find(':');
  return {name.substr(0, colon == sip::kNone ? 0 : colon), name.substr(colon + 1)};
}

}  // namespace

/// Copies pugixml's tree, which knows no namespaces and has no limits.
class Builder {
 public:
  Builder(const Vocabulary& vocabulary, std::string& characters)
      : vocabulary_(vocabulary), characters_(characters) {}

  void fill(Element& element, const pugi::xml_node& node, int depth) {
    element.characters_ = &characters_;
    element.begin_ = characters_.size();
    for (const pugi::xml_node& child : node.children()) {
      if (child.type() == pugi::node_doctype) entities_.declare(child.value());
      if (child.type() == pugi::node_pcdata) entities_.expand(child.value(), characters_);
      if (child.type() == pugi::node_cdata) characters_ += child.value();
      if (child.type() != pugi::node_element) continue;
      if (depth < kMaxDepth && ++elements_ <= kMaxElements) {
        add(element.children_.emplace_back(), child, depth + 1);
      } else {
        within_limits_ = false;
      }
    }
    element.end_ = characters_.size();
  }

  [[nodiscard]] bool read_all() const { return within_limits_ && entities_.all_resolved(); }

 private:
  void add(Element& element, const pugi::xml_node& node, int depth) {
    const auto [prefix, name] = split_name(node.name());
    const bool is_root = depth == 1 && sip::same(name, vocabulary_.root);
    std::vector<std::string_view> declared;
    std::vector<pugi::xml_attribute> others;
    for (const pugi::xml_attribute& attribute : node.attributes()) {
      if (declared.size() + others.size() == kMaxAttributes) {
        within_limits_ = false;
        break;
      }
      const auto [first, second] = split_name(attribute.name());
      if (first == "xmlns" || (first.empty() && second == "xmlns")) {
        const std::string_view bound = declared.emplace_back(first.empty() ? first : second);
        foreign_[bound].push_back(!(is_root && bound == prefix) &&
                                  !belongs(value_of(attribute), vocabulary_));
      } else {
        others.push_back(attribute);
      }
    }
    element.name_ = name;
    element.foreign_ = is_foreign(prefix);
    for (const pugi::xml_attribute& attribute : others) {
      const auto [first, second] = split_name(attribute.name());
      if (first.empty() || !is_foreign(first)) element.attributes_.add(second, value_of(attribute));
    }
    characters_ += ' ';
    fill(element, node, depth);
    characters_ += ' ';
    for (const std::string_view bound : declared) foreign_[bound].pop_back();
  }

  std::string value_of(const pugi::xml_attribute& attribute) {
    std::string value;
    entities_.expand(sip::trim(attribute.value()), value);
    return value;
  }

  [[nodiscard]] bool is_foreign(std::string_view prefix) const {
    const auto found = foreign_.find(prefix);
    return found != foreign_.end() && !found->second.empty() && found->second.back();
  }

  const Vocabulary& vocabulary_;
  std::string& characters_;
  Entities entities_;
  std::map<std::string_view, std::vector<bool>> foreign_;  ///< By prefix, the innermost declaration last.
  std::size_t elements_ = 0;
  bool within_limits_ = true;
};

Document::Document(const sip::Part& part, const Vocabulary& vocabulary) {
  const sip::Qualified type(part.headers.get("Content-Type"));
  pugi::xml_document document;
  const bool well_formed = load(to_utf8(part.content, type.parameters.get("charset")), document);
  Builder builder(vocabulary, *characters_);
  builder.fill(top_, document, 0);
  whole_ = well_formed && builder.read_all();
}

bool Element::is_one_of(Names names) const {
  return std::ranges::any_of(names, [&](std::string_view name) { return is(name); });
}

std::string_view Element::text() const {
  return characters_ != nullptr ? sip::trim(std::string_view(*characters_).substr(begin_, end_ - begin_))
                                : "";
}

std::string Element::line(std::size_t max_bytes) const { return bounded_line(text(), max_bytes); }

void Element::add_outline(std::string& out, std::size_t max_bytes) const {
  if (out.size() > max_bytes) return;
  if (children_.empty() && !text().empty())
    out.append(out.empty() ? "" : "; ").append(name_).append(name_.empty() ? "" : ": ").append(line());
  for (const Element& child : children_) child.add_outline(out, max_bytes);
}

std::string Element::outline(std::size_t max_bytes) const {
  std::string out;
  add_outline(out, max_bytes);
  return bounded_line(out, max_bytes);
}

void Element::collect(Names names, std::size_t limit, std::vector<const Element*>& found) const {
  for (const Element& child : children_) {
    if (found.size() == limit) return;
    if (child.is_one_of(names)) {
      found.push_back(&child);
    } else if (!child.foreign_) {
      child.collect(names, limit, found);
    }
  }
}

std::vector<const Element*> Element::find_all(Names names) const {
  std::vector<const Element*> found;
  collect(names, kMaxElements, found);
  return found;
}

const Element& Element::find(std::string_view name) const {
  static const Element none;
  std::vector<const Element*> found;
  collect({name}, 1, found);
  return found.empty() ? none : *found[0];
}

std::string bounded_line(std::string_view text, std::size_t max_bytes) {
  // A character has at most four bytes, so this is longer than the limit if the whole is.
  std::string line = codecs::t140::printable(text, max_bytes + 8);
  if (line.size() <= max_bytes) return line;
  return codecs::t140::printable(line, max_bytes - kCutMark.size()).append(kCutMark);
}

}  // namespace tercet::xml

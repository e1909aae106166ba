// The one reader of XML that others send us. It forgives what it can, and says when it has not read all.
#pragma once

#include <initializer_list>
#include <memory>
#include <span>

#include "control/sip/mime.hpp"

namespace tercet::xml {

/// What is past one of these is left out, and the document is then not whole.
inline constexpr int kMaxDepth = 32;
inline constexpr std::size_t kMaxElements = 10'000;
inline constexpr std::size_t kMaxAttributes = 64;  ///< Of one element.

inline constexpr std::size_t kMaxLine = 512;
inline constexpr std::string_view kCutMark = "\xE2\x80\xA6";

/// The namespaces that a reader understands. Senders misspell them, so each is known by a few words: it is
/// ours if it has all the words of one mark, whatever its case and punctuation. No namespace, an undeclared
/// prefix and a namespace that is no URI are ours too.
struct Vocabulary {
  std::span<const std::string_view> marks;
  std::string_view root;  ///< If the outermost element has this name, its namespace is ours whatever it is.
};

class Element {
 public:
  using Names = std::initializer_list<std::string_view>;

  /// Without its prefix.
  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] bool foreign() const { return foreign_; }
  /// Whether it is ours and has that name, in any case.
  [[nodiscard]] bool is(std::string_view name) const { return !foreign_ && sip::same(name_, name); }
  [[nodiscard]] bool is_one_of(Names names) const;
  /// Trimmed. Empty if it is absent or foreign.
  [[nodiscard]] std::string_view attribute(std::string_view name) const { return attributes_.get(name); }
  /// All the characters inside it, trimmed. A space stands for each tag.
  [[nodiscard]] std::string_view text() const;
  /// The text as one printable line.
  [[nodiscard]] std::string line(std::size_t max_bytes = kMaxLine) const;
  /// `name: text; name: text` for the innermost elements, foreign ones too. It is for what has no reader.
  [[nodiscard]] std::string outline(std::size_t max_bytes = kMaxLine) const;

  [[nodiscard]] const std::vector<Element>& children() const { return children_; }
  /// At any depth, since senders get nesting wrong, but not inside a foreign element or one that was found.
  [[nodiscard]] std::vector<const Element*> find_all(Names names) const;
  /// The first of those; one with no name if there is none.
  [[nodiscard]] const Element& find(std::string_view name) const;
  explicit operator bool() const { return !name_.empty(); }

 private:
  friend class Builder;

  void add_outline(std::string& out, std::size_t max_bytes) const;
  void collect(Names names, std::size_t limit, std::vector<const Element*>& found) const;

  std::string name_;
  bool foreign_ = false;
  sip::Parameters attributes_;
  std::vector<Element> children_;
  const std::string* characters_ = nullptr;  ///< The document's, of which this element has a range.
  std::size_t begin_ = 0;
  std::size_t end_ = 0;
};

class Document {
 public:
  /// A broken document keeps what came before the fault.
  Document(const sip::Part& part, const Vocabulary& vocabulary);

  /// It has no name, and the outermost element is its child.
  [[nodiscard]] const Element& top() const { return top_; }
  /// Well formed, and within the limits.
  [[nodiscard]] bool whole() const { return whole_; }

 private:
  std::unique_ptr<std::string> characters_ = std::make_unique<std::string>();
  Element top_;
  bool whole_ = false;
};

/// Printable and on one line. If it is longer than `max_bytes`, it ends in kCutMark within them.
std::string bounded_line(std::string_view text, std::size_t max_bytes = kMaxLine);

}  // namespace tercet::xml

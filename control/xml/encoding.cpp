#include "control/xml/encoding.hpp"

#include <iconv.h>

#include <algorithm>
#include <array>
#include <memory>

#include "control/sip/syntax.hpp"

namespace tercet::xml {
namespace {

using namespace std::string_view_literals;

struct Converted {
  std::string text;  ///< Up to the first fault.
  bool whole = false;
};

Converted convert(std::string_view bytes, const std::string& encoding) {
  iconv_t opened = iconv_open("UTF-8", encoding.c_str());
  if (reinterpret_cast<std::intptr_t>(opened) == -1) return {};
  const std::unique_ptr<void, int (*)(iconv_t)> converter(opened, iconv_close);
  std::string input(bytes);
  std::string text(4 * input.size(), '\0');
  char* in = input.data();
  char* out = text.data();
  std::size_t in_left = input.size();
  std::size_t out_left = text.size();
  iconv(converter.get(), &in, &in_left, &out, &out_left);
  text.resize(text.size() - out_left);
  return {std::move(text), in_left == 0};
}

/// XML 1.0, appendix F: a byte order mark, or the way that the first `<` is written.
std::string wide_encoding(std::string_view bytes) {
  const auto begins = [&](std::string_view mark, std::string_view bracket) {
    return bytes.starts_with(mark) || bytes.starts_with(bracket);
  };
  if (begins("\xFF\xFE\0\0"sv, "<\0\0\0"sv)) return "UTF-32LE";
  if (begins("\0\0\xFE\xFF"sv, "\0\0\0<"sv)) return "UTF-32BE";
  if (begins("\xFF\xFE", "<\0"sv)) return "UTF-16LE";
  return begins("\xFE\xFF", "\0<"sv) ? "UTF-16BE" : "";
}

std::string_view declared_encoding(std::string_view bytes) {
  bytes = sip::trim(bytes);
  if (!bytes.starts_with("<?xml")) return {};
  bytes = bytes.substr(0, bytes.find('>'));
  const std::size_t quote = bytes.find_first_of("\"'", bytes.find("encoding"));
  if (quote == sip::kNone) return {};
  bytes.remove_prefix(quote + 1);
  return bytes.substr(0, bytes.find_first_of("\"'"));
}

/// A sender may not choose among all of the C library's converters.
bool is_usual(const std::string& encoding) {
  constexpr auto kFamilies = std::to_array<std::string_view>(
      {"utf-8", "utf8", "iso-8859-", "iso8859-", "iso_8859-", "latin", "windows-125", "cp125", "koi8-",
       "shift_jis", "euc-jp", "euc-kr", "gb2312", "gbk", "gb18030", "big5"});
  return std::ranges::any_of(kFamilies, [&](std::string_view family) {
    return encoding.starts_with(family) && encoding.size() <= family.size() + 2 &&
           encoding.find_first_not_of("0123456789ru", family.size()) == sip::kNone;
  });
}

}  // namespace

std::string to_utf8(std::string_view bytes, std::string_view charset) {
  if (const std::string wide = wide_encoding(bytes); !wide.empty()) return convert(bytes, wide).text;
  const auto is_ascii = [](unsigned char c) { return c < 0x80; };
  if (bytes.starts_with("\xEF\xBB\xBF") || std::ranges::all_of(bytes, is_ascii)) return std::string(bytes);
  for (const std::string& label : {sip::lowercase(charset), sip::lowercase(declared_encoding(bytes))}) {
    if (!is_usual(label)) continue;
    if (Converted converted = convert(bytes, label); converted.whole) return std::move(converted.text);
  }
  return std::string(bytes);
}

}  // namespace tercet::xml

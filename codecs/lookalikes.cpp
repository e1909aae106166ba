#include "codecs/lookalikes.hpp"

#include <utf8proc.h>

#include <array>
#include <vector>

namespace tercet::codecs {
namespace {

// After case folding, so a letter is here if either of its cases looks Latin.
constexpr std::u32string_view kImitations = U"авеѕіјкмнорстухԁɡгӏαβεζηικμνορτυχıl10";
constexpr std::u32string_view kImitated = U"abesijkmhopctyxdgriabezhikmnoptyxiiio";
static_assert(kImitations.size() == kImitated.size());

}  // namespace

std::string look_of(std::string_view name) {
  constexpr std::size_t kLongestExpansion = 18;
  std::vector<utf8proc_int32_t> codes(name.size() * kLongestExpansion);
  const utf8proc_ssize_t count = utf8proc_decompose(
      reinterpret_cast<const utf8proc_uint8_t*>(name.data()), static_cast<utf8proc_ssize_t>(name.size()),
      codes.data(), static_cast<utf8proc_ssize_t>(codes.size()),
      static_cast<utf8proc_option_t>(UTF8PROC_DECOMPOSE | UTF8PROC_COMPAT | UTF8PROC_CASEFOLD |
                                     UTF8PROC_IGNORE | UTF8PROC_STRIPMARK));
  codes.resize(count > 0 ? static_cast<std::size_t>(count) : 0);
  std::string look;
  for (utf8proc_int32_t code : codes) {
    const utf8proc_category_t kind = utf8proc_category(code);
    if ((kind < UTF8PROC_CATEGORY_LU || kind > UTF8PROC_CATEGORY_LO) && kind != UTF8PROC_CATEGORY_ND)
      continue;
    if (const std::size_t at = kImitations.find(static_cast<char32_t>(code)); at != std::u32string_view::npos)
      code = static_cast<utf8proc_int32_t>(kImitated[at]);
    std::array<utf8proc_uint8_t, 4> bytes{};
    look.append(bytes.begin(), bytes.begin() + utf8proc_encode_char(code, bytes.data()));
  }
  return look;
}

}  // namespace tercet::codecs

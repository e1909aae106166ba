#include "codecs/lookalikes.hpp"

#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <bit>
#include <vector>

namespace tercet::codecs {
namespace {

// After case folding, so a letter is here if either of its cases looks Latin.
constexpr std::u32string_view kImitations =
    U"авеѕіјкмнорстухԁгӏһԛԝ"
    U"αβεζηικμνορτυχ"
    U"ᴀʙᴄᴅᴇꜰɢʜɪᴊᴋʟᴍɴᴏᴘʀꜱᴛᴜᴠᴡʏᴢ"
    U"ɑɡıl10";
constexpr std::u32string_view kImitated =
    U"abesijkmhopctyxdrihqw"
    U"abezhikmnoptyx"
    U"abcdefghijkimnoprstuvwyz"
    U"agiiio";
static_assert(kImitations.size() == kImitated.size());

bool is_ascii(char byte) { return static_cast<unsigned char>(byte) < 0x80; }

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
    const bool letter = kind >= UTF8PROC_CATEGORY_LU && kind <= UTF8PROC_CATEGORY_LO;
    // Modifier letters are drawn like punctuation.
    if ((!letter && kind != UTF8PROC_CATEGORY_ND) || kind == UTF8PROC_CATEGORY_LM) continue;
    if (const std::size_t at = kImitations.find(static_cast<char32_t>(code)); at != std::u32string_view::npos)
      code = static_cast<utf8proc_int32_t>(kImitated[at]);
    if ((code == 'n' && look.ends_with('r')) || (code == 'v' && look.ends_with('v'))) {
      look.back() = code == 'n' ? 'm' : 'w';
      continue;
    }
    std::array<utf8proc_uint8_t, 4> bytes{};
    look.append(bytes.begin(), bytes.begin() + utf8proc_encode_char(code, bytes.data()));
  }
  return look;
}

bool passes_for(std::string_view look, std::string_view other) {
  if (look == other) return true;
  std::size_t foreign = 0;
  for (const char letter : other) {
    if (look.empty() || !is_ascii(letter) || (is_ascii(look[0]) && look[0] != letter)) return false;
    foreign += is_ascii(look[0]) ? 0 : 1;
    look.remove_prefix(std::min<std::size_t>(
        look.size(), std::max(1, std::countl_one(static_cast<unsigned char>(look[0])))));
  }
  return look.empty() && 2 * foreign <= other.size();
}

}  // namespace tercet::codecs

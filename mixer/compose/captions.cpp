#include "mixer/compose/captions.hpp"

#include <fontconfig/fontconfig.h>
#include <ft2build.h>
#include FT_FREETYPE_H
#include <raqm.h>

#include <algorithm>
#include <map>
#include <mutex>

namespace tercet::mixer {

template <auto release>
struct Release {
  template <class T>
  void operator()(T* object) const {
    release(object);
  }
};
template <class T, auto release>
using Owned = std::unique_ptr<T, Release<release>>;

namespace {

constexpr int kWhite = 235;

/// Fontconfig and HarfBuzz keep process-wide tables, in an order that ThreadSanitizer cannot see. Captions
/// are drawn only when a layout changes, so the video workers can take turns.
std::mutex font_libraries;

void draw_glyph(const FT_Bitmap& bitmap, int left, int top, const Rect& area, codecs::Picture& canvas) {
  if (bitmap.pixel_mode != FT_PIXEL_MODE_GRAY) return;
  for (int y = std::max(top, area.y);
       y < std::min<int>(top + static_cast<int>(bitmap.rows), area.y + area.height); ++y) {
    for (int x = std::max(left, area.x);
         x < std::min<int>(left + static_cast<int>(bitmap.width), area.x + area.width); ++x) {
      std::uint8_t& pixel = *canvas.at(0, x, y);
      pixel = static_cast<std::uint8_t>(pixel + (kWhite - pixel) *
                                                    bitmap.buffer[(y - top) * bitmap.pitch + x - left] / 255);
    }
  }
}

}  // namespace

struct Captions::Fonts {
  Fonts() {
    FT_Library raw = nullptr;
    FT_Init_FreeType(&raw);
    library.reset(raw);
    const Owned<FcPattern, FcPatternDestroy> wanted(
        FcNameParse(reinterpret_cast<const FcChar8*>("sans-serif:scalable=true:color=false")));
    FcResult result = FcResultMatch;
    if (!config || !wanted || !library) return;
    FcConfigSubstitute(config.get(), wanted.get(), FcMatchPattern);
    FcDefaultSubstitute(wanted.get());
    sorted.reset(FcFontSort(config.get(), wanted.get(), FcTrue, nullptr, &result));
  }

  /// The best font that has the character, or else the best there is.
  FT_Face face_for(std::uint32_t character) {
    if (!sorted || sorted->nfont == 0) return nullptr;
    const std::span<FcPattern*> fonts(sorted->fonts, static_cast<std::size_t>(sorted->nfont));
    const auto covering = std::ranges::find_if(fonts, [&](const FcPattern* font) {
      FcCharSet* characters = nullptr;
      return FcPatternGetCharSet(font, FC_CHARSET, 0, &characters) == FcResultMatch &&
             FcCharSetHasChar(characters, character) == FcTrue;
    });
    const FcPattern* font = covering != fonts.end() ? *covering : fonts[0];
    auto& face = faces[font];
    FcChar8* file = nullptr;
    int index = 0;
    FT_Face opened = nullptr;
    FcPatternGetInteger(font, FC_INDEX, 0, &index);
    if (!face && FcPatternGetString(font, FC_FILE, 0, &file) == FcResultMatch &&
        FT_New_Face(library.get(), reinterpret_cast<const char*>(file), index, &opened) == 0) {
      face.reset(opened);
    }
    return face.get();
  }

  /// Null on failure.
  Owned<raqm_t, raqm_destroy> shape(std::span<const std::uint32_t> text, int pixels) {
    Owned<raqm_t, raqm_destroy> line(raqm_create());
    if (!line || !raqm_set_text(line.get(), text.data(), text.size())) return nullptr;
    FT_Face face = nullptr;
    for (std::size_t i = 0; i < text.size(); ++i) {
      // Staying with a font keeps marks and joiners in one run with their letters.
      if (face == nullptr || FT_Get_Char_Index(face, text[i]) == 0) face = face_for(text[i]);
      if (face == nullptr || FT_Set_Pixel_Sizes(face, 0, static_cast<FT_UInt>(pixels)) != 0) return nullptr;
      raqm_set_freetype_face_range(line.get(), face, i, 1);
    }
    return raqm_layout(line.get()) ? std::move(line) : nullptr;
  }

  Owned<FcConfig, FcConfigDestroy> config{FcInitLoadConfigAndFonts()};
  Owned<FcFontSet, FcFontSetDestroy> sorted;
  Owned<FT_LibraryRec_, FT_Done_FreeType> library;
  std::map<const FcPattern*, Owned<FT_FaceRec, FT_Done_Face>> faces;
};

Captions::Captions() = default;
Captions::~Captions() {
  const std::scoped_lock turn(font_libraries);
  fonts_.reset();
}

void Captions::draw(std::string_view name, const Rect& area, codecs::Picture& canvas) {
  std::vector<std::uint32_t> text;
  for (FcChar32 character = 0; !name.empty();) {
    const int size = FcUtf8ToUcs4(reinterpret_cast<const FcChar8*>(name.data()), &character,
                                  static_cast<int>(name.size()));
    if (size <= 0) break;
    text.push_back(character);
    name.remove_prefix(static_cast<std::size_t>(size));
  }
  if (text.empty() || area.height < 6) return;
  const std::scoped_lock turn(font_libraries);
  if (!fonts_) fonts_ = std::make_unique<Fonts>();

  for (const int pixels : {area.height * 3 / 4, area.height * 3 / 5, area.height / 2}) {
    const auto line = fonts_->shape(text, pixels);
    std::size_t count = 0;
    const raqm_glyph_t* first = line ? raqm_get_glyphs(line.get(), &count) : nullptr;
    const std::span<const raqm_glyph_t> glyphs(first, count);
    int width = 0;  // Positions are in 64ths of a pixel.
    for (const raqm_glyph_t& glyph : glyphs) width += glyph.x_advance;
    if (width > 64 * area.width && pixels > area.height / 2) continue;

    int pen = 64 * area.x + std::max((64 * area.width - width) / 2, 0);
    const int baseline = area.y + (area.height + pixels * 2 / 3) / 2;
    for (const raqm_glyph_t& glyph : glyphs) {
      if (FT_Load_Glyph(glyph.ftface, glyph.index, FT_LOAD_RENDER) == 0) {
        const FT_GlyphSlotRec& drawn = *glyph.ftface->glyph;
        draw_glyph(drawn.bitmap, (pen + glyph.x_offset) / 64 + drawn.bitmap_left,
                   baseline - glyph.y_offset / 64 - drawn.bitmap_top, area, canvas);
      }
      pen += glyph.x_advance;
    }
    return;
  }
}

}  // namespace tercet::mixer

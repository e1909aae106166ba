// Draws names in any script: Fontconfig finds a font for each character, and Raqm orders and shapes them with
// FriBidi and HarfBuzz. For one thread alone.
#pragma once

#include "mixer/compose/layout.hpp"

namespace tercet::mixer {

class Captions {
 public:
  Captions();
  ~Captions();

  /// Centred in `area`, smaller or cut if it is too long. Draws nothing if no font is installed.
  void draw(std::string_view name, const Rect& area, codecs::Picture& canvas);

 private:
  struct Fonts;
  std::unique_ptr<Fonts> fonts_;  ///< Loaded with the first caption.
};

}  // namespace tercet::mixer

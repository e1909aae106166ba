// The geodetic shapes of RFC 5491 §5, and the older points of RFC 4119.
#pragma once

#include "control/xml/document.hpp"

namespace tercet::pidf {

/// A shape with more cannot be read.
inline constexpr std::size_t kMaxCorners = 1000;

struct Position {
  std::string shape = "Point";  ///< For a polygon, the rest is a circle around it.
  double latitude = 0;
  double longitude = 0;
  std::optional<double> altitude;  ///< In metres, like the next.
  std::optional<double> radius;
  std::string sector;  ///< In words, the part of the circle that an arc band covers.
};

bool is_shape(const xml::Element& element);

/// Nothing if the centre is in doubt. `partial` is set if its size is.
std::optional<Position> read_shape(const xml::Element& shape, bool& partial);

}  // namespace tercet::pidf

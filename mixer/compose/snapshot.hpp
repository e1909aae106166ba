// A small copy of a picture, for people who watch a call without being in it.
#pragma once

#include <string>

#include "codecs/video.hpp"

namespace tercet::mixer {

/// A JPEG file of at most 320 by 320 pixels; empty on failure.
std::string snapshot(const codecs::Picture& picture);

}  // namespace tercet::mixer

// Owns one of FFmpeg's objects, which are freed through a pointer to their pointer.
#pragma once

#include <memory>

namespace tercet::codecs {

template <auto release>
struct LibavRelease {
  template <class T>
  void operator()(T* object) const {
    release(&object);
  }
};

template <class T, auto release>
using LibavHandle = std::unique_ptr<T, LibavRelease<release>>;

}  // namespace tercet::codecs

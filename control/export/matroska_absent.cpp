#include "control/export/matroska.hpp"

namespace tercet::exporting {

std::unique_ptr<Matroska> Matroska::create(const std::filesystem::path& /*path*/, codecs::Size /*size*/,
                                           int /*frame_rate*/, Bytes /*keyframe*/) {
  return nullptr;
}

}  // namespace tercet::exporting

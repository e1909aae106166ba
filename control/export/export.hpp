// Turns a stored call into files that other programs open. Memory does not grow with its sound and pictures.
#pragma once

#include "control/export/transcript_formats.hpp"

namespace tercet::exporting {

struct NotFound : std::runtime_error {
  using std::runtime_error::runtime_error;
};

struct Exported {
  std::vector<std::string> files;  ///< Their names are our own.
  std::vector<std::string> warnings;
};

/// Gets the share that is done, from 0 to 1. It may throw, to give up.
using Progress = std::function<void(double done)>;

// Both throw NotFound, or another std::runtime_error that names the cause.
Script read_script(store::Archive& archive, const std::string& id, TextOptions options);
/// `folder` is made if it is missing. Files of the same names are replaced; after a failure none of its own
/// is left.
Exported export_call(store::Archive& archive, const std::string& id, const std::filesystem::path& folder,
                     TextOptions options, const Progress& progress);

}  // namespace tercet::exporting

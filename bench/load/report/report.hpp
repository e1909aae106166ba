// The outcome of one run, or of a search for capacity, in three forms.
#pragma once

#include "bench/load/capacity.hpp"

namespace tercet::load {

struct Report {
  /// The run to describe in full: the highest that passed, or else the last.
  [[nodiscard]] const Result& main_run() const {
    const auto found = std::find_if(runs.rbegin(), runs.rend(), [&](const Result& run) {
      return capacity && run.plan.rooms == capacity->highest_passed;
    });
    return found != runs.rend() ? *found : runs.back();
  }

  std::vector<Result> runs;  ///< At least one.
  std::optional<Capacity> capacity;
};

/// The first row has the headings.
using Table = std::vector<std::vector<std::string>>;

std::string describe(const Plan& plan);
std::vector<Table> tables_of(const Report& report);
/// The verdict first, then its reasons.
std::vector<std::string> conclusions_of(const Report& report);

std::string to_text(const Report& report);
std::string to_json(const Report& report);
/// One page that needs no other file.
std::string to_html(const Report& report);

}  // namespace tercet::load

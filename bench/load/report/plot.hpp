// A line chart as inline SVG.
#pragma once

#include <string>
#include <vector>

namespace tercet::load {

struct Plot {
  struct Line {
    std::string name;
    std::vector<std::pair<double, double>> points;  ///< None is negative.
  };

  std::string title;
  std::string x_label;
  std::vector<Line> lines;
};

/// A `figure` element; empty if there are no points. The words go in as they are, so they must be our own.
std::string to_svg(const Plot& plot);

}  // namespace tercet::load

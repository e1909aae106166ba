// Ways to show a call's text.
#pragma once

#include <cstdio>

#include "control/phone/phone.hpp"

namespace tercet::cli {

class View {
 public:
  virtual ~View() = default;
  virtual void status(const std::string& /*line*/) {}
  virtual void typed(std::string_view /*text*/) {}
  virtual void received(const phone::Writer& writer, std::string_view text, Time now) = 0;
  /// Call it often, and with kNever at the end.
  virtual void refresh(Time /*now*/) {}
};

/// Takes over the terminal, with a pane for each party.
std::unique_ptr<View> make_screen_view(const std::string& own_name);

/// `[Name] text` for each line, when it is finished or its author pauses. Throws if `out` cannot be written.
std::unique_ptr<View> make_line_view(std::FILE* out);

/// One JSON object for each piece of text, as it arrives.
std::unique_ptr<View> make_json_view(std::FILE* out);

}  // namespace tercet::cli

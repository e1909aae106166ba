#include "control/focus/video_control.hpp"

#include <array>

#include "control/xml/document.hpp"

namespace tercet::focus {

mixer::VideoWishes read_video_wishes(const sip::Uri& uri, mixer::VideoWishes wishes) {
  const auto says = [&](std::string_view name, std::string_view value) {
    return sip::same(uri.parameters.get(name), value);
  };
  if (says("video", "forward")) wishes.forward_only = true;
  if (says("layout", "grid")) wishes.layout = mixer::Layout::grid;
  if (says("layout", "side")) wishes.layout = mixer::Layout::side_by_side;
  if (says("layout", "large")) wishes.layout = mixer::Layout::large;
  if (says("role", "caller")) wishes.part = mixer::Part::caller;
  if (says("role", "interpreter")) wishes.part = mixer::Part::interpreter;
  if (uri.parameters.has("pin")) wishes.pin = uri.parameters.get("pin");
  return wishes;
}

void remove_video_wishes(sip::Uri& uri) {
  const mixer::VideoWishes wishes = read_video_wishes(uri, {});
  if (wishes.forward_only) uri.parameters.remove("video");
  if (wishes.layout) uri.parameters.remove("layout");
  if (wishes.part != mixer::Part::none) uri.parameters.remove("role");
  uri.parameters.remove("pin");
}

bool asks_for_keyframe(const sip::Message& info) {
  static constexpr auto kMarks = std::to_array<std::string_view>({"mediacontrol"});
  const xml::Document document(sip::make_part(info.headers.get("Content-Type"), info.body),
                               {kMarks, "media_control"});
  return static_cast<bool>(document.top().find("picture_fast_update"));
}

}  // namespace tercet::focus

// What signalling says about video: URI parameters, and keyframe requests in SIP INFO (RFC 5168).
#pragma once

#include "control/sip/fields.hpp"
#include "control/sip/incoming.hpp"
#include "mixer/routing/identity.hpp"

namespace tercet::focus {

inline constexpr std::string_view kMediaControl = "application/media_control+xml";
inline constexpr std::string_view kFastUpdate =
    R"(<?xml version="1.0" encoding="utf-8"?><media_control><vc_primitive><to_encoder><picture_fast_update/>)"
    R"(</to_encoder></vc_primitive></media_control>)";

/// `wishes` with the URI's `video`, `layout`, `pin` and `role` applied. Unknown values change nothing, since
/// they are no reason to refuse a call.
mixer::VideoWishes read_video_wishes(const sip::Uri& uri, mixer::VideoWishes wishes);
void remove_video_wishes(sip::Uri& uri);

bool asks_for_keyframe(const sip::Message& info);

}  // namespace tercet::focus

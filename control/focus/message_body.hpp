// The text in a SIP MESSAGE (RFC 3428): plain, in CPIM (RFC 3862), or as a part beside others.
#pragma once

#include <variant>

#include "control/sip/mime.hpp"

namespace tercet::focus {

inline constexpr std::size_t kMaxMessageBytes = 8 * std::size_t{1024};

/// As T.140 that ends its line. It is empty for a typing or delivery notification. A loss mark stands for
/// a picture or sound, and in an `emergency` for all that would be refused.
std::variant<std::string, sip::Refusal> text_of(const sip::Message& message, bool emergency);

/// Whether a part of a MESSAGE is the message, and not data about it.
bool is_message_text(const sip::Part& part);

}  // namespace tercet::focus

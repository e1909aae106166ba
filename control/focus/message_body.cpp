#include "control/focus/message_body.hpp"

#include <iconv.h>

#include <memory>

#include "codecs/t140.hpp"
#include "control/sip/parser.hpp"

namespace tercet::focus {
namespace {

namespace t140 = codecs::t140;

sip::Part unwrap(sip::Part part) {
  if (part.type() != "message/cpim") return part;
  std::string_view rest = part.content;
  sip::Part inner;
  sip::take_headers(rest, inner.headers);
  // Some senders leave out the blank line between the two sets of headers.
  if (!inner.headers.has("Content-Type") && sip::same(rest.substr(0, 8), "Content-"))
    sip::take_headers(rest, inner.headers);
  inner.content = rest;
  return inner;
}

/// What is not in the character set that it claims is left for the cleaning to mark.
std::string in_utf8(const sip::Part& part) {
  const std::string charset =
      sip::lowercase(sip::Qualified(part.headers.get("Content-Type")).parameters.get("charset"));
  const bool known = charset == "iso-8859-1" || charset == "iso-8859-15" || charset == "windows-1252" ||
                     charset.starts_with("utf-16");
  iconv_t opened =
      known && charset.find('/') == std::string::npos ? iconv_open("UTF-8", charset.c_str()) : nullptr;
  if (opened == nullptr || reinterpret_cast<std::intptr_t>(opened) == -1) return part.content;
  const std::unique_ptr<void, int (*)(iconv_t)> converter(opened, iconv_close);
  std::string bytes = part.content;
  std::string text(3 * bytes.size(), '\0');
  char* in = bytes.data();
  char* out = text.data();
  std::size_t in_left = bytes.size();
  std::size_t out_left = text.size();
  while (iconv(converter.get(), &in, &in_left, &out, &out_left) == static_cast<std::size_t>(-1) &&
         out_left >= t140::kLossMark.size()) {
    const std::size_t unit = std::min<std::size_t>(in_left, charset.starts_with("utf-16") ? 2 : 1);
    in += unit;
    in_left -= unit;
    out = std::ranges::copy(t140::kLossMark, out).out;
    out_left -= t140::kLossMark.size();
  }
  text.resize(text.size() - out_left);
  return text;
}

}  // namespace

bool is_message_text(const sip::Part& part) {
  return part.type().empty() || part.type().starts_with("text/") || part.type().starts_with("message/") ||
         part.type() == "application/im-iscomposing+xml";
}

std::variant<std::string, sip::Refusal> text_of(const sip::Message& message, bool emergency) {
  std::string text;
  bool understood = sip::trim(message.body).empty();
  bool incomplete = false;
  for (const sip::Part& outer : sip::parts_of(message)) {
    sip::Part part = unwrap(outer);
    const std::string type = part.type();
    const bool is_text =
        type.empty() || type.starts_with("text/") || (emergency && type.starts_with("multipart/"));
    const bool is_data = type.starts_with("application/") && type.ends_with("+xml");
    understood = understood || is_text || is_data || type == "message/imdn+xml";
    incomplete = incomplete || (!is_text && !type.ends_with("+xml"));
    if (!is_text) continue;
    if (const std::size_t room = kMaxMessageBytes - std::min(text.size(), kMaxMessageBytes);
        part.content.size() > room) {
      if (!emergency)
        return sip::Refusal{413,
                            "a message has at most " + std::to_string(kMaxMessageBytes) + " bytes of text"};
      part.content.resize(room);
      incomplete = true;
    }
    const std::string content = in_utf8(part);
    for (std::string_view rest = content; !rest.empty();) {
      const std::string line = t140::printable(sip::take_line(rest), 4 * kMaxMessageBytes);
      if (!sip::trim(line).empty()) text.append(line).append(t140::kNewLine);
    }
  }
  if (incomplete || !understood) text.append(t140::kLossMark).append(t140::kNewLine);
  if (understood || emergency) return text;
  sip::Refusal refusal{415, "a message must be text"};
  refusal.headers.add("Accept", "text/plain, message/cpim, multipart/mixed");
  return refusal;
}

}  // namespace tercet::focus

#include "control/sip/secrets.hpp"

#include <array>

#include "control/sip/syntax.hpp"

namespace tercet::sip {
namespace {

/// Each is blanked from its start mark to the first of its end marks.
struct Secret {
  std::string_view start;
  std::string_view ends;
};

// In lower case. Bodies are searched too, since one may quote a message.
constexpr auto kSecrets = std::to_array<Secret>({
    {"\nauthorization:", "\r\n"},
    {"\nproxy-authorization:", "\r\n"},
    {"\nauthentication-info:", "\r\n"},
    {"authorization=", "&>\"\r\n"},
    {"\na=key-mgmt:", "\r\n"},
    {"\na=ice-pwd:", "\r\n"},
    {"\nk=", "\r\n"},
});

}  // namespace

std::string without_secrets(std::string text) {
  const std::string lower = lowercase(text);
  const auto end_of = [&](std::string_view marks, std::size_t from) {
    return std::min(lower.find_first_of(marks, from), lower.size());
  };
  const auto blank = [&](std::size_t from, std::size_t to) { text.replace(from, to - from, to - from, 'x'); };
  // `use` gets where the mark ends, and returns where to go on.
  const auto each = [&](std::string_view mark, const auto& use) {
    for (std::size_t at = 0; (at = lower.find(mark, at)) != std::string::npos;) at = use(at + mark.size());
  };
  for (const Secret& secret : kSecrets) {
    each(secret.start, [&](std::size_t from) {
      const std::size_t end = end_of(secret.ends, from);
      from = std::min(lower.find_first_not_of(' ', from), end);
      blank(from, end);
      // Wireshark gives up on a message whose credentials have no form.
      if (secret.start.ends_with(':') && !secret.start.starts_with("\na=") && end - from > 9)
        text.replace(from, 9, "Digest x=");
      return end;
    });
  }
  each("a=crypto", [&](std::size_t from) {
    const std::size_t end = end_of("\r\n", from);
    const std::size_t key = std::string_view(lower).substr(0, end).find("inline:", from);
    if (key != std::string::npos) blank(key + 7, end);
    return end;
  });
  for (const std::string_view scheme : {"sip:", "sips:", "http://", "https://"}) {
    each(scheme, [&](std::size_t user) {
      const std::size_t colon = end_of(":@>;/ \r\n", user);
      if (lower[colon] != ':') return colon;
      const std::size_t end = end_of(":@>;/ \r\n", colon + 1);
      if (lower[end] == '@') blank(colon + 1, end);
      return end;
    });
  }
  return text;
}

}  // namespace tercet::sip

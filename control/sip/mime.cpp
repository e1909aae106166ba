#include "control/sip/mime.hpp"

#include <algorithm>

#include "control/sip/parser.hpp"

namespace tercet::sip {
namespace {

/// The pieces between the delimiter lines. A missing close delimiter is forgiven.
std::vector<std::string_view> pieces_of(std::string_view body, std::string_view boundary) {
  std::vector<std::string_view> pieces;
  const char* start = nullptr;
  for (std::string_view rest = body; !rest.empty() && pieces.size() < kMaxParts;) {
    const char* line_start = rest.data();
    const std::string_view line = trim(take_line(rest));
    if (!line.starts_with("--") || !line.substr(2).starts_with(boundary)) continue;
    const std::string_view after = line.substr(2 + boundary.size());
    if (!after.empty() && after != "--") continue;
    if (start != nullptr) {
      std::string_view piece(start, static_cast<std::size_t>(line_start - start));
      if (piece.ends_with('\n')) piece.remove_suffix(1);  // The line break belongs to the delimiter.
      if (piece.ends_with('\r')) piece.remove_suffix(1);
      pieces.push_back(piece);
    }
    start = after.empty() ? rest.data() : nullptr;
  }
  if (start != nullptr)
    pieces.emplace_back(start, static_cast<std::size_t>(body.data() + body.size() - start));
  return pieces;
}

/// The first line that looks like a delimiter, for a body whose declared boundary is missing or wrong.
std::string_view guess_boundary(std::string_view body) {
  while (!body.empty()) {
    const std::string_view line = trim(take_line(body));
    if (line.starts_with("--") && line.size() > 2) return line.substr(2);
  }
  return {};
}

void collect(Part part, int depth, std::vector<Part>& parts) {
  if (parts.size() >= kMaxParts) return;
  if (!part.type().starts_with("multipart/")) {
    parts.push_back(std::move(part));
    return;
  }
  if (depth >= kMaxMimeDepth) return;
  const Qualified type(part.headers.get("Content-Type"));
  std::vector<std::string_view> pieces = pieces_of(part.content, type.parameters.get("boundary"));
  if (pieces.empty()) pieces = pieces_of(part.content, guess_boundary(part.content));
  for (std::string_view piece : pieces) {
    Part inner;
    // Some senders leave out the blank line before a session description, or its headers altogether.
    const std::size_t bare_sdp = piece.starts_with("v=0") ? 0 : piece.find("\nv=0");
    std::string_view head =
        piece.substr(0, bare_sdp == 0 || bare_sdp == std::string_view::npos ? bare_sdp : bare_sdp + 1);
    const std::size_t head_size = head.size();
    take_headers(head, inner.headers);
    inner.content = piece.substr(head_size - head.size());
    collect(std::move(inner), depth + 1, parts);
  }
}

}  // namespace

std::string Part::type() const { return lowercase(Qualified(headers.get("Content-Type")).value); }

std::vector<Part> parts_of(const Message& message) {
  std::vector<Part> parts;
  if (trim(message.body).empty()) return parts;
  Part whole{.content = message.body};
  for (const std::string_view name : {"Content-Type", "Content-ID", "Content-Disposition"})
    whole.headers.copy(message.headers, name);
  collect(std::move(whole), 0, parts);
  return parts;
}

std::string sdp_of(const Message& message) {
  bool labelled = false;
  for (Part& part : parts_of(message)) {
    const bool is_sdp = part.type() == kSdp || (part.type().empty() && trim(part.content).starts_with("v=0"));
    const bool for_early_media =
        same(Qualified(part.headers.get("Content-Disposition")).value, "early-session");
    if (is_sdp && !for_early_media) return std::move(part.content);
    labelled = labelled || is_sdp;
  }
  if (labelled) return {};
  // However the body is labelled or framed, lines that read as a session description are taken for one.
  const std::string body = "\n" + message.body;
  const std::size_t start = std::min(body.find("\nv=0\r"), body.find("\nv=0\n"));
  if (start == std::string::npos || body.find("\nm=", start) == std::string::npos) return {};
  return body.substr(start + 1, body.find("\n--", start) - start);
}

void set_parts(Message& message, const std::vector<Part>& parts) {
  if (parts.size() == 1) {
    for (const Header& header : parts[0].headers.all()) message.headers.set(header.name, header.value);
    message.body = parts[0].content;
    return;
  }
  // A boundary taken from the contents' hash cannot be planted in them by accident, and is checked anyway.
  std::size_t hash = 0;
  for (const Part& part : parts) hash = hash * 31 + std::hash<std::string>()(part.content);
  std::string boundary;
  const auto contains_it = [&](const Part& part) { return part.content.find(boundary) != std::string::npos; };
  do {
    boundary = "tercet-" + std::to_string(hash++);
  } while (std::ranges::any_of(parts, contains_it));
  std::string body;
  for (const Part& part : parts) {
    body += "--" + boundary + "\r\n";
    part.headers.write(body);
    body += "\r\n" + part.content + "\r\n";
  }
  message.set_body("multipart/mixed;boundary=" + boundary, body + "--" + boundary + "--\r\n");
}

Part make_part(std::string_view type, std::string content) {
  Part part{.content = std::move(content)};
  part.headers.add("Content-Type", type);
  return part;
}

}  // namespace tercet::sip

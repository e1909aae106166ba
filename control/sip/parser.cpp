#include "control/sip/parser.hpp"

#include <algorithm>
#include <array>
#include <utility>

namespace tercet::sip {
namespace {

std::string_view full_name(std::string_view name) {
  static constexpr auto kCompact =
      std::to_array<std::pair<std::string_view, std::string_view>>({{"a", "Accept-Contact"},
                                                                    {"b", "Referred-By"},
                                                                    {"c", "Content-Type"},
                                                                    {"e", "Content-Encoding"},
                                                                    {"f", "From"},
                                                                    {"i", "Call-ID"},
                                                                    {"k", "Supported"},
                                                                    {"l", "Content-Length"},
                                                                    {"m", "Contact"},
                                                                    {"o", "Event"},
                                                                    {"r", "Refer-To"},
                                                                    {"s", "Subject"},
                                                                    {"t", "To"},
                                                                    {"u", "Allow-Events"},
                                                                    {"v", "Via"},
                                                                    {"x", "Session-Expires"}});
  if (name.size() != 1) return name;
  const auto* found =
      std::ranges::find_if(kCompact, [&](const auto& entry) { return same(entry.first, name); });
  return found != kCompact.end() ? found->second : name;
}

bool is_token(std::string_view text) {
  return !text.empty() && std::ranges::all_of(text, [](char c) {
    return c > ' ' && c < 0x7F && c != ':' && c != '"' && c != '<';
  });
}

/// Reads the start line and the headers, and leaves the body in `text`.
std::optional<Parsed> take_head(std::string_view& text) {
  Parsed parsed;
  Message& message = parsed.message;
  const std::size_t size = text.size();
  std::string_view line = take_line(text);
  const std::string_view first = take_word(line);
  if (same(first, "SIP/2.0")) {
    message.status = to_number<int>(take_word(line)).value_or(0);
    if (message.status < 100 || message.status > 699) return std::nullopt;
    message.reason = line.substr(0, line.find_first_of(std::string_view("\r\0", 2)));
  } else {
    const std::size_t space = line.find_last_of(" \t");
    const std::string_view version = space == kNone ? line : line.substr(space + 1);
    if (!is_token(first) || !same(version.substr(0, 4), "SIP/")) return std::nullopt;
    message.method = first;
    message.uri = trim(line.substr(0, line.size() - version.size()));
    if (!same(version, "SIP/2.0")) parsed.fatal = {505, "only SIP/2.0 is spoken here"};
  }
  parsed.flaw = take_headers(text, message.headers);
  if (size - text.size() > kMaxHeaderBytes || message.headers.all().size() > kMaxHeaders) {
    parsed.fatal = {513, "more than " + std::to_string(kMaxHeaders) + " headers or " +
                             std::to_string(kMaxHeaderBytes) + " bytes of them"};
  }
  return parsed;
}

/// Takes Content-Length out of the headers, since writing a message adds a true one.
std::optional<std::size_t> take_length(Parsed& parsed) {
  Headers& headers = parsed.message.headers;
  if (!headers.has("Content-Length")) return std::nullopt;
  const std::optional<std::size_t> length = to_number<std::size_t>(headers.get("Content-Length"));
  if (!length) parsed.flaw = "Content-Length is not a number";
  headers.remove("Content-Length");
  return length;
}

}  // namespace

std::string take_headers(std::string_view& text, Headers& headers) {
  std::string flaw;
  while (!text.empty()) {
    const std::string_view line = take_line(text);
    if (line.empty()) break;
    std::string unfolded;
    while (text.starts_with(' ') || text.starts_with('\t')) {
      if (unfolded.empty()) unfolded = line;
      unfolded.append(" ").append(trim(take_line(text)));
    }
    std::string_view value = unfolded.empty() ? line : unfolded;
    const bool has_colon = value.find(':') != kNone;
    const std::string_view name = trim(take_until(value, ':'));
    if (!has_colon || !is_token(name)) {
      flaw = "a header line has no name and colon";
    } else if (headers.all().size() <= kMaxHeaders) {
      headers.add(full_name(name), trim(value));
    }
  }
  return flaw;
}

std::optional<Parsed> parse_datagram(std::string_view bytes) {
  bytes.remove_prefix(std::min(bytes.find_first_not_of("\r\n"), bytes.size()));
  std::optional<Parsed> parsed = take_head(bytes);
  if (!parsed) return std::nullopt;
  const std::size_t length = take_length(*parsed).value_or(bytes.size());
  if (length > bytes.size()) parsed->flaw = "Content-Length is greater than the body";
  parsed->message.body = bytes.substr(0, length);
  parsed->excess = bytes.substr(parsed->message.body.size());
  return parsed;
}

bool StreamParser::read_head() {
  const std::size_t start = std::min(buffer_.find_first_not_of("\r\n"), buffer_.size());
  blank_lines_ += static_cast<int>(
      std::count(buffer_.begin(), buffer_.begin() + static_cast<std::ptrdiff_t>(start), '\n'));
  ping_ = ping_ || blank_lines_ >= 2;
  buffer_.erase(0, start);
  blank_lines_ = buffer_.empty() ? blank_lines_ % 2 : 0;

  std::size_t end = kNone;
  for (std::size_t at = buffer_.find('\n', searched_); at != kNone && end == kNone;
       at = buffer_.find('\n', at + 1)) {
    if (buffer_.compare(at, 2, "\n\n") == 0) end = at + 2;
    if (buffer_.compare(at, 3, "\n\r\n") == 0) end = at + 3;
  }
  if (end == kNone && buffer_.size() <= kMaxHeaderBytes) {
    searched_ = buffer_.size() - std::min<std::size_t>(buffer_.size(), 2);
    return false;
  }
  std::string_view text = std::string_view(buffer_).substr(0, end);
  head_ = take_head(text);
  buffer_.erase(0, end);
  searched_ = 0;
  broken_ = !head_;
  if (!head_) return false;

  const bool declared = head_->message.headers.has("Content-Length");
  const std::optional<std::size_t> length = take_length(*head_);
  if (declared && !length) head_->fatal = {400, head_->flaw};
  if (!declared && head_->message.headers.has("Content-Type"))
    head_->fatal = {400, "a body on a stream needs Content-Length"};
  if (length > kMaxBodyBytes)
    head_->fatal = {413, "the body is longer than " + std::to_string(kMaxBodyBytes) + " bytes"};
  broken_ = head_->fatal.has_value();
  body_size_ = broken_ ? 0 : length.value_or(0);
  return true;
}

std::optional<Parsed> StreamParser::next() {
  if (!head_ && (broken_ || !read_head())) return std::nullopt;
  if (!head_ || buffer_.size() < body_size_) return std::nullopt;
  head_->message.body = buffer_.substr(0, body_size_);
  buffer_.erase(0, body_size_);
  return std::exchange(head_, std::nullopt);
}

bool StreamParser::take_ping() { return std::exchange(ping_, false); }

}  // namespace tercet::sip

#include "control/focus/passed_on.hpp"

#include <algorithm>
#include <array>

#include "control/sip/well_formed.hpp"

namespace tercet::focus {
namespace {

constexpr std::string_view kDataPrefix = "EmergencyCallData.";
constexpr std::size_t kLongestContentId = 256;

/// An identifier and each reference to it are mended alike, so that they still match.
std::string mended_id(std::string_view text) {
  text = sip::trim(text);
  if (text.starts_with('<')) text = sip::trim(text.substr(1, text.find('>') - 1));
  if (sip::same(text.substr(0, 4), "cid:")) text.remove_prefix(4);
  std::string id(text.substr(0, kLongestContentId));
  const auto unfit = [](unsigned char c) {
    return c <= ' ' || c > '~' || std::string_view("<>(),;\\\"").find(static_cast<char>(c)) != sip::kNone;
  };
  std::ranges::replace_if(id, unfit, '-');
  return id;
}

/// `<uri>`, with no name in front, as Call-Info and Geolocation have it.
std::string bracketed_uri(std::string_view value) {
  if (const std::string id = content_id_in(value); !id.empty()) return pointer_to(id);
  const std::string uri =
      sip::well_formed_uri(sip::NameAddress::parse(value).value_or(sip::NameAddress()).uri);
  return uri.empty() || uri.starts_with("cid:") ? "" : "<" + uri + ">";
}

std::string parameters_to_pass_on(std::string_view value) {
  return sip::well_formed(sip::NameAddress::parse(value).value_or(sip::NameAddress()).parameters);
}

bool is_media_type(std::string_view type) {
  const std::string_view first = sip::take_until(type, '/');
  return sip::is_plain_token(first) && sip::is_plain_token(type);
}

bool stranger_may_send(const sip::Part& part) {
  const std::string type = part.type();
  constexpr auto kTypes = std::to_array<std::string_view>(
      {kLocation, "application/xml", "text/xml", "text/plain", "text/vcard", "application/vcard+xml"});
  return !purpose_for(part).empty() || type.starts_with("image/") || std::ranges::count(kTypes, type) > 0;
}

}  // namespace

std::string purpose_of(std::string_view call_info) {
  return std::string(
      sip::NameAddress::parse(call_info).value_or(sip::NameAddress()).parameters.get("purpose"));
}

bool is_data_purpose(std::string_view purpose) {
  return sip::same(purpose.substr(0, kDataPrefix.size()), kDataPrefix);
}

bool is_service_purpose(std::string_view purpose) {
  const std::string lower = sip::lowercase(purpose);
  return std::ranges::any_of(std::array{"relay", "interpret", "translat", "assist"},
                             [&](const char* word) { return lower.find(word) != sip::kNone; });
}

std::string purpose_for(const sip::Part& part) {
  const sip::Qualified type(part.headers.get("Content-Type"));
  std::string_view name = type.value;
  if (!sip::same(sip::take_until(name, '/'), "application")) return {};
  name = sip::take_until(name, '+');
  if (sip::same(name, "cap") || sip::same(name, "common-alerting-protocol"))
    return std::string(kDataPrefix) + "cap";
  return std::string(is_data_purpose(name) ? name : "");
}

std::string content_id_of(const sip::Part& part) { return mended_id(part.headers.get("Content-ID")); }

std::string content_id_in(std::string_view value) {
  const std::string uri = sip::NameAddress::parse(value).value_or(sip::NameAddress()).uri;
  return sip::same(uri.substr(0, 4), "cid:") ? mended_id(sip::unescape(uri.substr(4))) : "";
}

std::string pointer_to(std::string_view content_id) {
  return "<cid:" + sip::escape(content_id, "@+=$&/:") + ">";
}

std::string call_info_to_pass_on(std::string_view value, bool trusted) {
  std::string target = bracketed_uri(value);
  if (target.empty()) return {};
  if (trusted) return target + parameters_to_pass_on(value);
  const std::string purpose = purpose_of(value);
  const std::optional<sip::Uri> uri = sip::uri_of(target);
  if (!uri || !sip::is_plain_token(purpose)) return {};
  if (is_data_purpose(purpose)) {
    if (uri->scheme != "cid" && uri->scheme != "https" && uri->scheme != "http") return {};
  } else if (is_service_purpose(purpose) && (uri->is_sip() || uri->scheme == "tel")) {
    target = "<" + uri->plain().to_string() + ">";
  } else {
    return {};
  }
  target += ";purpose=" + purpose;
  // Phones look for this anywhere in the header, inside the URI too.
  return sip::lowercase(target).find("answer-after") == sip::kNone ? target : "";
}

std::string geolocation_to_pass_on(std::string_view value, bool trusted) {
  const std::string target = bracketed_uri(value);
  // `loc-src` says that a network vouches for the location (RFC 8787 §4).
  return trusted && !target.empty() ? target + parameters_to_pass_on(value) : target;
}

std::optional<sip::Part> part_to_pass_on(sip::Part part, bool trusted) {
  const sip::Qualified type(part.headers.get("Content-Type"));
  // RFC 2045 §5.2.
  const std::string label =
      is_media_type(type.value) ? type.value + sip::well_formed(type.parameters) : "text/plain";
  sip::Part fit = sip::make_part(label, std::move(part.content));
  if (!trusted && !stranger_may_send(fit)) return std::nullopt;
  for (const std::string_view name : {"Content-Transfer-Encoding", "Content-Encoding", "Content-Language"}) {
    if (sip::is_plain_token(part.headers.get(name))) fit.headers.add(name, part.headers.get(name));
  }
  // A disposition can make a phone ring with a part, show it, or refuse the call (RFC 3261 §20.11).
  if (const sip::Qualified use(part.headers.get("Content-Disposition")); !trusted) {
    fit.headers.add("Content-Disposition", "by-reference;handling=optional");
  } else if (sip::is_plain_token(use.value)) {
    fit.headers.add("Content-Disposition", use.value + sip::well_formed(use.parameters));
  }
  if (const std::string id = content_id_of(part); !id.empty()) fit.headers.add("Content-ID", "<" + id + ">");
  return fit;
}

}  // namespace tercet::focus

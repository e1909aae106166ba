#include "control/services/caller/needs.hpp"

#include <map>
#include <set>

#include "control/focus/passed_on.hpp"
#include "control/services/caller/additional_data.hpp"
#include "control/sip/well_formed.hpp"
#include "control/xml/writing.hpp"

namespace tercet::services {
namespace {

using rtp::Medium;

bool mentions(std::string_view text, std::initializer_list<std::string_view> words) {
  const std::string lower = sip::lowercase(text);
  return std::ranges::any_of(words,
                             [&](std::string_view word) { return lower.find(word) != std::string::npos; });
}

/// Sets `service` if it is empty, and `text` is a URI that can be called.
void offer_service(std::string_view text, std::string& service) {
  const std::optional<sip::Uri> uri = sip::Uri::parse(sip::well_formed_uri(text));
  if (service.empty() && uri && (uri->is_sip() || uri->scheme == "tel")) service = uri->plain().to_string();
}

/// RFC 3840 has `language`, and the examples of RFC 4596 have `languages`.
void read_language_tags(const sip::Parameters& features, Needs& needs) {
  for (auto [name, value] : features.all()) {
    name = sip::lowercase(name);
    if (name != "language" && name != "languages" && name != "+sip.language" && name != "+sip.languages")
      continue;
    std::erase_if(value, [](char c) { return c == '<' || c == '>'; });
    sdp::add_tags(needs.general, value);
  }
}

/// A header's values by their `q`, without those that it rules out.
std::multimap<double, sip::Qualified, std::greater<>> by_weight(const sip::Headers& headers,
                                                                std::string_view name) {
  std::multimap<double, sip::Qualified, std::greater<>> values;
  for (const std::string_view text : headers.list(name)) {
    const sip::Qualified value(text);
    const double weight = sip::to_number<double>(value.parameters.get("q")).value_or(1);
    if (weight > 0) values.emplace(weight, value);
  }
  return values;
}

/// RFC 3841, with the feature tags of RFC 3840. Media in Contact are what a phone can do, not what its user
/// wants. Accept-Language is for reason phrases (RFC 3261 §20.3), and phones fill it from their menus.
void read_preferences(const sip::Headers& headers, Needs& needs) {
  for (const auto& [weight, wish] : by_weight(headers, "Accept-Contact")) {
    const sip::Parameters& features = wish.parameters;
    read_language_tags(features, needs);
    for (const Medium medium : rtp::kMedia) {
      for (const std::string& tag :
           {std::string(rtp::name_of(medium)), "+sip." + std::string(rtp::name_of(medium))})
        needs.preferred[medium] |= features.has(tag) && !mentions(features.get(tag), {"false", "!true"});
    }
  }
  for (const std::string_view value : headers.list("Contact")) {
    if (const auto contact = sip::NameAddress::parse(value)) read_language_tags(contact->parameters, needs);
  }
  for (const std::string_view value : headers.list("Call-Info")) {
    const std::optional<sip::NameAddress> info = sip::NameAddress::parse(value);
    if (info && focus::is_service_purpose(info->parameters.get("purpose")))
      offer_service(info->uri, needs.own_service);
  }
}

/// An xCard's languages, by their preference (RFC 6350 §5.3).
void read_card_languages(const xml::Element& card, sdp::Tags& tags) {
  constexpr int kLeastPreferred = 101;
  std::multimap<int, std::string_view> languages;
  for (const xml::Element* language : card.find_all({"lang"})) {
    const xml::Element& tag = language->find("language-tag");
    const xml::Element& value = tag                            ? tag
                                : language->children().empty() ? *language
                                                               : language->children().back();
    if (value.foreign() || !value.children().empty()) continue;
    languages.emplace(sip::to_number<int>(language->find("pref").text()).value_or(kLeastPreferred),
                      value.text());
  }
  for (const auto& [preference, tag] : languages) sdp::add_tags(tags, tag);
}

/// Their languages, and the service that they name as their agent.
void read_subscriber(const xml::Element& subscriber, Needs& needs) {
  read_card_languages(subscriber, needs.general);
  for (const xml::Element* related : subscriber.find_all({"related"})) {
    if (mentions(related->find("type").text(), {"agent", "relay", "interpret"}))
      offer_service(related->find("uri").text(), needs.own_service);
  }
}

bool names_relay(const xml::Element& block) {
  return std::ranges::any_of(block.find_all({"TypeOfProvider", "ServiceType"}), [](const xml::Element* type) {
    return mentions(type->text(), {"relay", "translation"});
  });
}

void read_additional_data(const sip::Message& invite, Needs& needs) {
  std::vector<AdditionalData> parts;
  std::vector<const xml::Element*> providers;
  std::set<std::string_view> relays;  // The blocks of one provider share a reference (RFC 7852 §4).
  for (const sip::Part& part : sip::parts_of(invite)) {
    for (const auto& [kind, block] : parts.emplace_back(part).blocks()) {
      if (kind == AdditionalData::Kind::subscriber) read_subscriber(*block, needs);
      if (kind == AdditionalData::Kind::provider) providers.push_back(block);
      if (names_relay(*block)) relays.insert(block->find("DataProviderReference").text());
    }
  }
  needs.relay_present = !relays.empty();
  std::ranges::stable_partition(providers,
                                [](const xml::Element* provider) { return names_relay(*provider); });
  for (const xml::Element* provider : providers) {
    const std::string_view reference = provider->find("DataProviderReference").text();
    const bool is_relay = names_relay(*provider) || (!reference.empty() && relays.contains(reference));
    if (is_relay) offer_service(provider->find("ContactURI").text(), needs.relay_contact);
    // A carrier's languages are those of its help desk (§4.1.6), and say nothing of the caller.
    const std::string_view type = provider->find("TypeOfProvider").text();
    if (!is_relay && mentions(type, {"network", "telecom", "telematics", "emergency service"})) continue;
    for (const xml::Element* language : provider->find_all({"Language"}))
      sdp::add_tags(needs.general, language->line());
    read_card_languages(*provider, needs.general);
  }
}

/// The language and the subtags after it that fit the pattern of RFC 7852 §8.1, which is in lower case.
std::string tag_for_schema(std::string_view tag) {
  const std::string lower = sip::lowercase(tag);
  std::string_view rest = lower;
  const auto take = [&](std::size_t least, std::size_t most, char first, char last) {
    const std::string_view subtag = rest.substr(0, rest.find('-'));
    const bool fits = subtag.size() >= least && subtag.size() <= most &&
                      std::ranges::all_of(subtag, [&](char c) { return c >= first && c <= last; });
    return fits ? "-" + std::string(sip::take_until(rest, '-')) : "";
  };
  std::string fit = take(2, 3, 'a', 'z');
  if (fit.empty()) return fit;
  fit += take(3, 3, 'a', 'z');
  fit += take(4, 4, 'a', 'z');
  const std::string country = take(2, 2, 'a', 'z');
  return fit.substr(1) + (country.empty() ? take(3, 3, '0', '9') : country);
}

}  // namespace

Needs Needs::read(const sip::Message& invite) {
  Needs needs;
  std::string error;
  const sdp::Description offer =
      sdp::Description::parse(sip::sdp_of(invite), error).value_or(sdp::Description());
  needs.stated = sdp::read_languages(offer);
  for (const Medium medium : rtp::kMedia) {
    needs.media[medium] = std::ranges::any_of(offer.media, [&](const sdp::Media& line) {
      return line.port != 0 && sip::same(line.kind, rtp::name_of(medium));
    });
  }
  needs.media[Medium::text] |= invite.method == "MESSAGE";
  read_preferences(invite.headers, needs);
  read_additional_data(invite, needs);
  return needs;
}

sdp::Languages Needs::languages(Medium medium) const {
  if (!media[medium]) return {};
  const auto fitting = [&](Medium of) {
    return sdp::Languages{sdp::tags_for(of, stated[of].send), sdp::tags_for(of, stated[of].receive)};
  };
  const Medium twin = medium == Medium::audio  ? Medium::text
                      : medium == Medium::text ? Medium::audio
                                               : medium;
  if (!fitting(medium).empty() || (media[twin] && !fitting(twin).empty())) return fitting(medium);
  return {sdp::tags_for(medium, general), sdp::tags_for(medium, general)};
}

rtp::PerMedium<sdp::Languages> Needs::languages() const {
  return {{languages(Medium::audio), languages(Medium::video), languages(Medium::text)}};
}

sdp::Tags Needs::sign_languages() const { return sdp::all_tags({{languages(Medium::video)}}); }

sdp::Tags Needs::reads() const {
  sdp::Tags tags = languages(Medium::text).receive;
  sdp::add_tags(tags, languages(Medium::audio).receive);
  sdp::add_tags(tags, sdp::all_tags(stated));
  sdp::add_tags(tags, general);
  return tags;
}

std::string Needs::describe() const {
  std::string text;
  for (const Medium medium : rtp::kMedia) {
    if (!media[medium]) continue;
    text.append(text.empty() ? "" : ", ").append(rtp::name_of(medium));
    for (const std::string& tag : sdp::all_tags({{languages(medium)}})) text += " " + tag;
  }
  return text;
}

sip::Part relay_provider_info(const std::string& provider, const std::string& contact,
                              const std::string& reference, const sdp::Tags& languages) {
  pugi::xml_document document;
  pugi::xml_node info = document.append_child("EmergencyCallData.ProviderInfo");
  info.append_attribute("xmlns") = "urn:ietf:params:xml:ns:EmergencyCallData:ProviderInfo";
  info.append_child("DataProviderReference").text() = reference.c_str();
  info.append_child("DataProviderString").text() = provider.c_str();
  info.append_child("ProviderID").text() = provider.c_str();
  info.append_child("ProviderIDSeries").text() = "domain";
  info.append_child("TypeOfProvider").text() = "Relay Provider";
  info.append_child("ContactURI").text() = contact.c_str();
  sdp::Tags tags;
  for (const std::string& tag : languages) sdp::add_tags(tags, tag_for_schema(tag));
  if (tags.empty()) tags = {"en"};  // One is required.
  for (const std::string& tag : tags) info.append_child("Language").text() = tag.c_str();
  return sip::make_part("application/EmergencyCallData.ProviderInfo+xml", xml::serialise(document));
}

}  // namespace tercet::services

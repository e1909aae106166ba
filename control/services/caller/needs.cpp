#include "control/services/caller/needs.hpp"

#include "control/services/caller/xml.hpp"

namespace tercet::services {
namespace {

using rtp::Medium;

bool mentions(std::string_view text, std::initializer_list<std::string_view> words) {
  const std::string lower = sip::lowercase(text);
  return std::ranges::any_of(words,
                             [&](std::string_view word) { return lower.find(word) != std::string::npos; });
}

void offer_service(std::string_view text, Needs& needs) {
  const std::optional<sip::Uri> uri = sip::Uri::parse(text);
  if (needs.own_service.empty() && uri && (uri->is_sip() || uri->scheme == "tel"))
    needs.own_service = uri->plain().to_string();
}

/// RFC 3841, with the feature tags of RFC 3840.
void read_preferences(const sip::Headers& headers, Needs& needs) {
  for (const std::string_view value : headers.list("Accept-Contact")) {
    const sip::Qualified contact(value);
    sdp::add_tags(needs.general, contact.parameters.get("language"));
    for (const Medium medium : rtp::kMedia) {
      for (const std::string& tag :
           {std::string(rtp::name_of(medium)), "+sip." + std::string(rtp::name_of(medium))})
        needs.preferred[medium] |=
            contact.parameters.has(tag) && !sip::same(contact.parameters.get(tag), "false");
    }
  }
  for (const std::string_view value : headers.list("Call-Info")) {
    const std::optional<sip::NameAddress> info = sip::NameAddress::parse(value);
    if (info && mentions(info->parameters.get("purpose"), {"relay", "interpret", "translat", "assist"}))
      offer_service(info->uri, needs);
  }
}

/// An xCard's languages by their preference, and the service that it names as the subscriber's agent.
void read_subscriber(const pugi::xml_node& subscriber, Needs& needs) {
  std::vector<pugi::xml_node> languages = xml::find_all(subscriber, "lang");
  std::ranges::stable_sort(languages, {}, [](const pugi::xml_node& language) {
    return xml::find(xml::find(language, "pref"), "integer").text().as_int(101);
  });
  for (const pugi::xml_node& language : languages) {
    const pugi::xml_node tag = xml::find(language, "language-tag");
    sdp::add_tags(needs.general, xml::text_of(tag.empty() ? language : tag));
  }
  for (const pugi::xml_node& related : xml::find_all(subscriber, "related")) {
    for (const pugi::xml_node& type : xml::find_all(xml::find(related, "type"), "text")) {
      if (mentions(xml::text_of(type), {"agent", "relay", "interpret"}))
        offer_service(xml::text_of(xml::find(related, "uri")), needs);
    }
  }
}

/// The blocks may be parts of their own, or inside a location.
void read_additional_data(const sip::Part& part, Needs& needs) {
  if (!part.type().ends_with("xml")) return;
  const pugi::xml_document document = xml::parse(part.content);
  for (const std::string_view name : {"TypeOfProvider", "ServiceType"}) {
    for (const pugi::xml_node& type : xml::find_all(document, name))
      needs.relay_present |= mentions(xml::text_of(type), {"relay", "translation"});
  }
  read_subscriber(xml::find(document, "SubscriberData"), needs);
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
  for (const sip::Part& part : sip::parts_of(invite)) read_additional_data(part, needs);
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
                              const std::string& reference) {
  pugi::xml_document document;
  pugi::xml_node info = document.append_child("EmergencyCallData.ProviderInfo");
  info.append_attribute("xmlns") = "urn:ietf:params:xml:ns:EmergencyCallData:ProviderInfo";
  info.append_child("DataProviderReference").text() = reference.c_str();
  info.append_child("DataProviderString").text() = provider.c_str();
  info.append_child("ProviderID").text() = provider.c_str();
  info.append_child("ProviderIDSeries").text() = "domain";
  info.append_child("TypeOfProvider").text() = "Relay Provider";
  info.append_child("ContactURI").text() = contact.c_str();
  return sip::make_part("application/EmergencyCallData.ProviderInfo+xml", xml::serialise(document));
}

}  // namespace tercet::services

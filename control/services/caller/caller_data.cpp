#include "control/services/caller/caller_data.hpp"

#include <algorithm>
#include <array>

#include "control/pidf/place.hpp"
#include "control/services/caller/additional_data.hpp"
#include "control/sip/fields.hpp"

namespace tercet::services {
namespace {

using DataKind = AdditionalData::Kind;
using Lines = std::vector<std::string>;

constexpr auto kFactKinds = std::to_array<std::string_view>(
    {"alert", "comment", "subscriber", "device", "service", "provider", "reference", "other"});
constexpr std::string_view kOnlyPartlyRead = " (only partly read)";
constexpr std::size_t kLongestDescription = 1000;
constexpr std::size_t kLongestItem = 300;

/// The texts in an element, without an xCard's parameters or what is foreign.
void gather_values(const xml::Element& element, std::string& text) {
  if (element.children().empty() && !element.text().empty())
    text.append(text.empty() ? "" : " ").append(element.text());
  for (const xml::Element& child : element.children()) {
    if (!child.foreign() && !child.is("parameters")) gather_values(child, text);
  }
}

/// Builds `label: value; label: value`.
class Items {
 public:
  void add(std::string_view label, std::string_view value, std::size_t max_bytes = kLongestItem) {
    const std::string line = xml::bounded_line(value, max_bytes);
    if (line.empty() || text_.size() > kMaxFactBytes) return;
    text_.append(text_.empty() ? "" : "; ").append(label).append(label.empty() ? "" : ": ").append(line);
  }

  /// For each pair, the values of all the elements of that name.
  void add(const xml::Element& block,
           std::initializer_list<std::pair<const char*, const char*>> names_and_labels) {
    for (const auto& [name, label] : names_and_labels) {
      std::string all;
      for (const xml::Element* element : block.find_all({name})) {
        std::string value;
        gather_values(*element, value);
        if (!value.empty()) all.append(all.empty() ? "" : ", ").append(value);
      }
      add(label, all);
    }
  }

  [[nodiscard]] const std::string& text() const { return text_; }

 private:
  std::string text_;
};

/// One line for each `info`, of which there may be one for each language (CAP 1.2 §3.2.2).
Lines alert_lines(const xml::Element& alert) {
  std::vector<const xml::Element*> infos = alert.find_all({"info"});
  if (infos.empty()) infos.push_back(&alert);
  Lines lines;
  for (const xml::Element* info : infos) {
    if (lines.size() > kMaxFacts) break;
    Items items;
    // That it is an exercise, or withdrawn, changes how all the rest is read.
    for (const auto& [name, usual] : {std::pair("status", "Actual"), {"msgType", "Alert"}}) {
      if (!sip::same(alert.find(name).text(), usual)) items.add("", alert.find(name).text());
    }
    items.add("", info->find("event").text());
    items.add("", info->find("headline").text());
    items.add("", info->find("description").text(), kLongestDescription);
    items.add(*info, {{"severity", "severity"},
                      {"urgency", "urgency"},
                      {"certainty", "certainty"},
                      {"areaDesc", "area"},
                      {"circle", "circle"},
                      {"polygon", "polygon"},
                      {"instruction", "instruction"},
                      {"senderName", "from"}});
    items.add(alert, {{"sender", "sender"}, {"sent", "sent"}, {"note", "note"}});
    items.add(*info, {{"contact", "contact"},
                      {"category", "category"},
                      {"parameter", "values"},
                      {"web", "web"},
                      {"uri", "resource"}});
    lines.push_back(items.text());
  }
  return lines;
}

Lines comment_lines(const xml::Element& block) {
  Lines lines;
  for (const xml::Element* comment : block.find_all({"Comment"})) lines.emplace_back(comment->text());
  if (lines.empty() && block.children().empty()) lines.emplace_back(block.text());
  return lines;
}

Lines subscriber_lines(const xml::Element& block) {
  std::vector<const xml::Element*> cards = block.find_all({"vcard"});
  if (cards.empty()) cards.push_back(&block);
  Lines lines;
  for (const xml::Element* card : cards) {
    Items items;
    // The address is the subscriber's, and must not be taken for where the caller is.
    items.add(*card, {{card->find("fn") ? "fn" : "n", ""},
                      {"note", "note"},
                      {"tel", "phone"},
                      {"adr", "address on file"},
                      {"lang", "languages"},
                      {"bday", "born"},
                      {"org", "organisation"},
                      {"email", "email"},
                      {"related", "related"}});
    const std::string_view privacy = block.attribute("privacyRequested");
    if (privacy == "true" || privacy == "1") items.add("", "privacy requested");
    lines.push_back(items.text());
  }
  return lines;
}

std::string reference_line(std::string_view purpose, std::string_view uri) {
  if (focus::is_data_purpose(purpose)) purpose.remove_prefix(purpose.find('.') + 1);
  return uri.empty() ? ""
                     : xml::bounded_line(purpose.empty() ? "Data" : purpose, kLongestItem) + " at " +
                           std::string(uri);
}

Lines lines_of(DataKind kind, const xml::Element& block) {
  Items items;
  switch (kind) {
    case DataKind::alert:
      return alert_lines(block);
    case DataKind::comment:
      return comment_lines(block);
    case DataKind::subscriber:
      return subscriber_lines(block);
    case DataKind::reference:
      return {reference_line(block.attribute("purpose"), block.attribute("ref"))};
    case DataKind::device:
      items.add(block, {{"DeviceClassification", ""},
                        {"DeviceMfgr", "maker"},
                        {"DeviceModelNr", "model"},
                        {"UniqueDeviceID", "identifier"},
                        {"DeviceSpecificType", "has data of type"},
                        {"DeviceSpecificData", "data at"}});
      break;
    case DataKind::service:
      items.add(
          block,
          {{"ServiceType", ""}, {"ServiceEnvironment", "environment"}, {"ServiceMobility", "mobility"}});
      break;
    case DataKind::provider:
      items.add(block, {{"DataProviderString", ""},
                        {"TypeOfProvider", "type"},
                        {"ContactURI", "contact"},
                        {"tel", "phone"},
                        {"Language", "languages"},
                        {"ProviderID", "identifier"},
                        {"SubcontractorPrincipal", "acts for"}});
      break;
  }
  return {items.text()};
}

std::string remarks_line(const sip::Part& location) {
  Items items;
  for (const std::string& remark : pidf::Places::read(location).remarks) items.add("", remark, xml::kMaxLine);
  return items.text().empty() ? "" : "With the location: " + items.text();
}

/// For a part with no block that we know, such as a vehicle's crash data. Empty if it is not for people.
std::string other_line(const sip::Part& part, bool& whole) {
  const std::string type = part.type();
  if (type == "text/plain") return part.content;
  const std::string purpose = focus::purpose_for(part);
  if (purpose.empty() && !type.starts_with("image/")) return {};
  const std::string name = purpose.empty() ? type : purpose.substr(purpose.find('.') + 1);
  if (type.ends_with("xml")) {
    const xml::Document document(part, {});
    const std::string outline = document.top().outline(kMaxFactBytes);
    whole = document.whole() || outline.empty();
    if (!outline.empty()) return name + ": " + outline;
  }
  return name + ": " + std::to_string(part.content.size()) + " bytes that cannot be shown";
}

/// The lines of one kind.
class Shelf {
 public:
  void add(std::string_view text, bool whole) {
    std::string line = xml::bounded_line(text, kMaxFactBytes - kOnlyPartlyRead.size());
    if (!whole) line += kOnlyPartlyRead;
    if (std::ranges::count(lines_, line) > 0) return;
    lines_.push_back(std::move(line));
    if (lines_.size() <= kMaxFacts) return;
    lines_.erase(lines_.begin());
    ++left_out_;
  }

  void move_to(std::vector<Fact>& facts, std::string_view kind) {
    if (left_out_ > 0)
      lines_.push_back(std::string(xml::kCutMark) + " and " + std::to_string(left_out_) + " earlier");
    for (std::string& line : lines_) facts.push_back({std::string(kind), std::move(line)});
  }

 private:
  Lines lines_;
  std::size_t left_out_ = 0;
};

}  // namespace

std::vector<Fact> read_caller_data(const focus::CallContext& context) {
  std::array<Shelf, kFactKinds.size()> shelves;
  const auto shelf = [&](DataKind kind) -> Shelf& { return shelves[static_cast<std::size_t>(kind)]; };
  for (const sip::Part& part : context.parts()) {
    const AdditionalData data(part);
    if (part.type() == focus::kLocation) {
      if (const std::string line = remarks_line(part); !line.empty()) shelves.back().add(line, true);
    } else if (data.blocks().empty()) {
      bool whole = true;
      if (const std::string line = other_line(part, whole); !xml::bounded_line(line).empty())
        shelves.back().add(line, whole);
    }
    for (const auto& [kind, element] : data.blocks()) {
      // Some devices send their words with no XML around them.
      const bool plain = kind <= DataKind::comment && !data.whole() && part.content.find('<') == sip::kNone;
      Lines lines = plain ? Lines{part.content} : lines_of(kind, *element);
      std::erase_if(lines, [](const std::string& line) { return xml::bounded_line(line).empty(); });
      for (const std::string& line : lines) shelf(kind).add(line, data.whole() || plain);
      if (lines.empty() && (kind == DataKind::alert || !data.whole() || !*element))
        shelf(kind).add("It could not be read.", true);
    }
  }
  for (const std::string_view value : context.headers().list("Call-Info")) {
    const std::string purpose = focus::purpose_of(value);
    if ((focus::is_data_purpose(purpose) || sip::same(purpose, "emergency-eido")) &&
        focus::content_id_in(value).empty())
      shelf(DataKind::reference).add(reference_line(purpose, sip::NameAddress::parse(value)->uri), true);
  }
  for (const std::string& type : context.left_out()) shelves.back().add("Left out: " + type, true);
  std::vector<Fact> facts;
  for (std::size_t i = 0; i < shelves.size(); ++i) shelves[i].move_to(facts, kFactKinds[i]);
  return facts;
}

}  // namespace tercet::services

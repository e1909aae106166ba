#include "control/services/caller/additional_data.hpp"

#include <array>

#include "control/focus/passed_on.hpp"

namespace tercet::services {
namespace {

constexpr auto kDataMarks =
    std::to_array<std::string_view>({"emergencycalldata", "ietf emergency", "ietf vcard", "ietf xcard",
                                     "ietf pidf", "ietf geopriv", "oasis cap", "incident cap"});

/// By the name of an element or a purpose, such as `EmergencyCallData.DeviceInfo`.
std::optional<AdditionalData::Kind> block_named(std::string_view name) {
  using enum AdditionalData::Kind;
  for (const auto& [known, kind] : {std::pair("alert", alert),
                                    {"cap", alert},
                                    {"Comment", comment},
                                    {"SubscriberInfo", subscriber},
                                    {"SubscriberData", subscriber},
                                    {"DeviceInfo", device},
                                    {"ServiceInfo", service},
                                    {"ProviderInfo", provider},
                                    {"EmergencyCallDataReference", reference}}) {
    if (sip::same(name.substr(name.rfind('.') + 1), known)) return kind;
  }
  return std::nullopt;
}

}  // namespace

AdditionalData::AdditionalData(const sip::Part& part) {
  const std::string purpose = focus::purpose_for(part);
  const std::optional<Kind> labelled = block_named(purpose);
  if (!labelled && !part.type().ends_with("xml") && !sip::trim(part.content).starts_with('<')) return;
  const std::string root = part.type() == focus::kLocation ? "presence"
                           : labelled == Kind::alert       ? "alert"
                                                           : purpose;
  document_ = std::make_unique<xml::Document>(part, xml::Vocabulary{kDataMarks, root});
  whole_ = document_->whole();
  search(document_->top());
  if (blocks_.empty() && labelled) blocks_.push_back({*labelled, &document_->top()});
}

void AdditionalData::search(const xml::Element& parent) {
  for (const xml::Element& element : parent.children()) {
    if (element.foreign()) continue;
    if (const std::optional<Kind> kind = block_named(element.name()); !kind) {
      search(element);
    } else if (blocks_.size() < kMaxBlocks) {
      blocks_.push_back({*kind, &element});
    } else {
      whole_ = false;
    }
  }
}

}  // namespace tercet::services

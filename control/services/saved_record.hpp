// What a call back needs of a record, and where phones are registered, in a form that outlasts the process.
// docs/recording.md has the format.
#pragma once

#include "control/services/record.hpp"
#include "control/services/workplace.hpp"

namespace tercet::services {

/// CBOR, since a caller's bytes need not be UTF-8. `context` is the conference's while it lasts.
std::string save(const Record& record, const focus::CallContext& context);

/// As a call that has ended. Nothing if it cannot be read.
std::optional<Record> restore(const std::string& saved, const Workplace& place);

/// What the parties typed, for an abandoned call.
std::string save_text(const focus::Transcript& transcript);
focus::Transcript restore_text(const std::string& saved, Time when);

std::string save(std::span<const sip::Binding> bindings);
/// None if they cannot be read.
std::vector<sip::Binding> restore_bindings(const std::string& saved);

}  // namespace tercet::services

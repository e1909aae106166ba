// What a call back needs of a record, in a form that outlasts the process. docs/recording.md has the format.
#pragma once

#include "control/services/record.hpp"
#include "control/services/workplace.hpp"

namespace tercet::services {

/// CBOR, since a caller's bytes need not be UTF-8. `context` is the conference's while it lasts.
std::string save(const Record& record, const focus::CallContext& context);

/// As a call that has ended. Nothing if it cannot be read.
std::optional<Record> restore(const std::string& saved, const Workplace& place);

}  // namespace tercet::services

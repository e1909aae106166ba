// `tercet calls`: the call log and its recordings, read straight from the state folder.
#include <fmt/format.h>
#include <unistd.h>

#include "control/cli/commands.hpp"
#include "control/cli/tables.hpp"
#include "control/export/export.hpp"

namespace tercet::cli {
namespace {

void print_json(const Json& json) {
  fmt::print("{}\n", json.dump(2, ' ', true, Json::error_handler_t::replace));
}

std::string recording_of(const Json& call) {
  const Json& recording = call["recording"];
  if (recording.is_null()) return "-";
  if (!recording["deleted"].is_null()) return "deleted";
  return fmt::format("{:.1f} MB{}", recording["bytes"].get<double>() / 1e6,
                     call["gaps"].empty() ? "" : ", with gaps");
}

std::string streams_of(const Json& party) {
  std::vector<std::string> parts;
  for (const auto& [medium, stream] : party["media"].items()) {
    const Json& languages = stream["languages"]["send"];
    const Json& quality = stream["quality"]["from_party"];
    parts.push_back(medium + " " + cell(stream["codec"]) + (languages.empty() ? "" : " " + cell(languages)) +
                    (quality.is_null() ? "" : " (" + cell(quality["lost"]) + " lost)"));
  }
  return cell(parts.empty() ? party["gateway"] : Json(fmt::format("{}", fmt::join(parts, ", "))));
}

void print_call(const Json& call) {
  for (const char* member :
       {"id", "name", "kind", "emergency", "state", "started", "ended", "call_id", "incident_id",
        "location/description", "call/dialled", "call/queue", "call/agent", "call/services", "call/ending"}) {
    const Json::json_pointer pointer(std::string("/") + member);
    const std::string name = pointer.back() == "description" ? "location" : pointer.back();
    if (!call.contains(pointer) || call[pointer].empty()) continue;
    fmt::print("{:13}{}\n", name,
               name == "state" ? state_in_words(call["state"], call["call"]) : cell(call[pointer]));
  }
  fmt::print("{:13}{}\n", "recording", recording_of(call));
  for (const Json& gap : call["gaps"])
    fmt::print("{:13}{} to {}: {}\n", "gap", cell(gap["from"]), cell(gap["to"]), cell(gap["cause"]));
  fmt::print("\n");
  print_table({"PARTY", "NAME", "URI", "ROLE", "JOINED", "LEFT", "WHY", "MEDIA"}, call["parties"],
              [](const Json& party) {
                return Row{cell(party["id"]),   cell(party["name"]),   cell(party["uri"]),
                           cell(party["role"]), cell(party["joined"]), cell(party["left"]),
                           cell(party["why"]),  streams_of(party)};
              });
  fmt::print("\n");
  print_table({"TIME", "EVENT", "DETAILS"}, call["events"], [](const Json& event) {
    std::vector<std::string> details;
    for (const auto& [name, value] : event["details"].items()) {
      if (!value.is_null())
        details.push_back((name == "detail" ? "" : name + "=") +
                          cell(value.contains("description") ? value["description"] : value));
    }
    return Row{cell(event["time"]), cell(event["kind"]), fmt::format("{}", fmt::join(details, " "))};
  });
}

/// On a terminal one line is rewritten. Elsewhere there is a line every five seconds.
exporting::Progress progress_meter() {
  return
      [terminal = isatty(STDERR_FILENO) == 1, due = Clock::now() + 1s, shown = false](double done) mutable {
        if (Clock::now() < due && !(shown && done == 1)) return;
        due = Clock::now() + (terminal ? 200ms : 5000ms);
        shown = done < 1;
        fmt::print(stderr, "Exporting: {:3.0f} %{}", 100 * done, terminal && done < 1 ? '\r' : '\n');
      };
}

}  // namespace

int list_calls(const CallsOptions& options) {
  Json calls;
  try {
    calls = store::Archive(options.state).list(options.search);
  } catch (const std::invalid_argument& error) {
    throw UsageError(std::string("--") + error.what());
  }
  if (options.json) {
    print_json(calls);
    return 0;
  }
  print_table({"ID", "STARTED", "KIND", "STATE", "RECORDING", "PARTIES"}, calls, [](const Json& call) {
    Json names = Json::array();  // Somebody may have been rung again and again.
    for (const Json& name : call["names"]) {
      if (std::find(names.begin(), names.end(), name) == names.end()) names.push_back(name);
    }
    return Row{cell(call["id"]),
               cell(call["started"]),
               call["emergency"] == true && call["kind"] != "callback" ? "emergency" : cell(call["kind"]),
               state_in_words(call["state"], call["call"]),
               recording_of(call),
               cell(names)};
  });
  if (std::ssize(calls) == options.search.limit)
    fmt::print(stderr, "There may be more: raise --limit, or use --offset.\n");
  return 0;
}

int show_call(const CallsOptions& options) {
  const Json call = store::Archive(options.state).show(options.id);
  if (call.is_null())
    throw std::runtime_error("there is no such call in the log; `tercet calls list` has their ids");
  (options.json ? print_json : print_call)(call);
  return 0;
}

int export_call(const CallsOptions& options) {
  rtp::raise_file_limit();  // Each party has a file.
  store::Archive archive(options.state);
  const exporting::Exported result = exporting::export_call(
      archive, options.id, options.out, {options.erased, options.marks}, progress_meter());
  for (const std::string& warning : result.warnings) fmt::print(stderr, "tercet: warning: {}\n", warning);
  if (options.json) {
    print_json({{"files", result.files}, {"warnings", result.warnings}});
  } else {
    for (const std::string& name : result.files)
      fmt::print("{}\n", (std::filesystem::path(options.out) / name).string());
  }
  return 0;
}

}  // namespace tercet::cli

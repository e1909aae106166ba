#include "control/api/history.hpp"

#include "control/api/audit.hpp"
#include "control/api/query.hpp"
#include "control/services/workplace.hpp"

namespace tercet::api {
namespace {

using services::Declined;

std::string parameter(const Request& request, const std::string& name) {
  return request.query.contains(name) ? request.query.at(name) : "";
}

bool is_set(const Request& request, const std::string& name) {
  const std::string value = sip::lowercase(parameter(request, name));
  if (!value.empty() && value != "true" && value != "false")
    throw Declined(Declined::Kind::invalid, name + " must be true or false");
  return value == "true";
}

Json view(const ExportQueue::Export& job) {
  return {{"state", std::array{"waiting", "running", "done", "failed"}[static_cast<std::size_t>(job.state)]},
          {"progress", job.progress},
          {"files", job.result.files},
          {"warnings", job.result.warnings},
          {"failure", job.failure.empty() ? Json() : Json(job.failure)}};
}

std::string type_of(const std::filesystem::path& file) {
  const std::map<std::string, std::string> types{
      {".json", "application/json"}, {".txt", "text/plain; charset=utf-8"},
      {".vtt", "text/vtt"},          {".wav", "audio/wav"},
      {".mkv", "video/x-matroska"},  {".pcapng", "application/x-pcapng"}};
  return types.at(file.extension());
}

}  // namespace

Response History::start_export(store::Archive& archive, const Request& request) {
  const Body body(request.body, {"erased", "marks"});
  if (!archive.recording(request.path[1])) return problem(404, "there is no recording of such a call");
  const exporting::TextOptions options{body.flag("erased").value_or(false),
                                       body.flag("marks").value_or(false)};
  const auto job = exports_.start(request.path[1], options);
  if (job && job->options != options) return problem(409, "that call is being exported with other options");
  return job ? json_response(view(*job), 202)
             : problem(503, std::to_string(ExportQueue::kMaxKept) + " exports are waiting already");
}

Response History::exported(const Request& request) {
  const std::optional<ExportQueue::Export> job = exports_.find(request.path[1]);
  if (!job) return problem(404, "no export of that call has been asked for in the last hour");
  if (request.path.size() == 3) return json_response(view(*job));
  const auto name = std::ranges::find(job->result.files, request.path[3]);
  if (name == job->result.files.end()) return problem(404, "the export has no such file, or is not done");
  return {.type = type_of(*name),
          .headers = {{"Content-Disposition", "attachment; filename=\"" + job->call + "-" + *name + "\""}},
          .file = exports_.folder(job->call) / *name};
}

std::optional<Response> History::route(const Request& request) {
  const auto is = [&](std::string_view method, std::string_view pattern) {
    return request.method == method && matches(pattern, request);
  };
  if (is("GET", "history/*/export") || is("GET", "history/*/export/*")) return exported(request);
  store::Archive archive(store_.settings().state);
  const auto offset = static_cast<std::int64_t>(number_in(request, "offset", 0, 1'000'000));
  const auto limit = static_cast<std::int64_t>(number_in(request, "limit", 500, 2000));
  if (is("GET", "history"))
    return json_response(
        archive.list({parameter(request, "from"), parameter(request, "to"), parameter(request, "number"),
                      parameter(request, "incident"), offset, limit}));
  if (is("GET", "audit")) return json_response(archive.other_events(offset, limit));
  if (is("GET", "history/*")) {
    const Json call = archive.show(request.path[1]);
    return call.is_null() ? problem(404, "there is no such call in the log") : json_response(call);
  }
  if (is("GET", "history/*/transcript"))
    return json_response(exporting::as_json(exporting::read_script(
        archive, request.path[1], {is_set(request, "erased"), is_set(request, "marks")})));
  if (is("POST", "history/*/export")) return start_export(archive, request);
  return std::nullopt;
}

std::optional<Response> History::handle(Request& request) try {
  if (request.method == "POST" && (matches("calls/*/callback", request) || matches("calls/*/close", request)))
    request.stored_call = store::Archive(store_.settings().state).for_callback(request.path[1]);
  if (request.path.empty() || (request.path[0] != "history" && request.path[0] != "audit"))
    return std::nullopt;
  std::optional<Response> response = route(request);
  // Whoever reads or hears a call is logged too.
  const bool discloses =
      request.path.size() == 4 || request.path.back() == "transcript" || request.method == "POST";
  if (response && response->status < 300 && discloses)
    store_.post(audit_event(request.path[1], request, response->status));
  return response;
} catch (const Declined& error) {
  return problem(400, error.what());
} catch (const std::invalid_argument& error) {
  return problem(400, error.what());
} catch (const exporting::NotFound& error) {
  return problem(404, error.what());
} catch (const std::exception& error) {
  // A broken disk must not keep a recent caller from being called back.
  return request.path[0] == "calls" ? std::nullopt : std::optional(problem(500, error.what()));
}

}  // namespace tercet::api

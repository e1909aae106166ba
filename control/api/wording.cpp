#include "control/api/wording.hpp"

#include "control/sdp/language_codes.hpp"
#include "control/typed/characters.hpp"
#include "control/typed/targets.hpp"

namespace tercet::api {
namespace {

std::string uri_meant(const services::Workplace& place, const std::string& text) {
  const std::optional<std::string> number = typed::bare_number(text);
  if (!number) return typed::tidy_uri(text);
  const focus::FocusSettings& settings = place.focus.services().settings;
  const auto answers_it = [&](const services::QueueSettings& queue) {
    return std::ranges::count(queue.answers, *number) > 0;
  };
  const bool is_ours = std::ranges::count(settings.access.accounts, *number, &focus::Account::user) > 0 ||
                       std::ranges::any_of(place.settings.queues, answers_it);
  return number->starts_with('+') && settings.agent.outbound_proxy && !is_ours
             ? "tel:" + *number
             : typed::uri_of_number(*number, settings.domain).to_string();
}

}  // namespace

std::string target_meant(const services::Workplace& place, services::Target::Kind kind,
                         const std::string& text) {
  using Kind = services::Target::Kind;
  const services::Settings& settings = place.settings;
  if (kind == Kind::uri) return uri_meant(place, text);
  if (kind == Kind::agent) return typed::known_name(text, settings.agents, &services::AgentSettings::name);
  if (kind == Kind::queue) return typed::known_name(text, settings.queues, &services::QueueSettings::name);
  std::string name = typed::known_name(text, settings.services, &services::ServiceSettings::name);
  return settings.service(name) != nullptr ? name : uri_meant(place, text);
}

std::optional<sdp::Tags> languages_in(const Body& body, const std::string& name) {
  std::optional<sdp::Tags> tags = body.texts(name);
  if (!tags) return tags;
  for (std::string& tag : *tags) {
    const std::string written = typed::plain(tag);
    tag = sdp::normal_tag(written);
    if (sdp::is_language_tag(tag) && tag.substr(0, tag.find('-')).size() <= 3) continue;
    const std::string code = sdp::code_for_name(written);
    std::string wanted = "tags such as en or ase";
    if (!code.empty()) wanted.append(". That of ").append(written).append(" is ").append(code);
    body.refuse(name, wanted);
  }
  return tags;
}

}  // namespace tercet::api

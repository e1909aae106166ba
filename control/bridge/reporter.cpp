#include "control/bridge/reporter.hpp"

namespace tercet::bridge {
namespace {

using Field = Log::Field;

Field leg_of(const focus::Participant& party) {
  return {"leg", std::to_string(static_cast<std::uint64_t>(party.id()))};
}

}  // namespace

void Reporter::note(const std::string& conference, std::string_view event, const std::string& detail) {
  log_.info(event, about(conference, {Field::text("detail", detail)}));
}

Log::Fields Reporter::about(const std::string& conference, Log::Fields more) {
  const focus::Conference* found = directory_->find(conference);
  more.insert(more.begin(), Field::text("room", conference));
  if (found != nullptr) more.push_back({"call", found->id()});
  return more;
}

void Reporter::on_conference(const focus::Conference& conference, bool open) {
  (open ? counters_.conferences_opened : counters_.conferences_closed).add();
  log_.debug(open ? "opened" : "closed", about(conference.name()));
}

void Reporter::on_joined(const focus::Participant& party) {
  counters_.calls_joined.add();
  log_.info("joined",
            about(party.conference().name(), {leg_of(party), Field::text("party", party.caller().uri),
                                              Field::text("media", party.call().media().summary()),
                                              Field::text("sip_call_id", party.call().dialog().call_id)}));
}

void Reporter::on_left(const focus::Participant& party, focus::Departure /*how*/, const std::string& why) {
  if (party.status() == focus::Status::connected) counters_.calls_left.add();
  log_.info("left", about(party.conference().name(), {leg_of(party), Field::text("why", why)}));
}

void Reporter::on_refused(const sip::Incoming& request, const sip::Refusal& refusal) {
  if (request.method() == "INVITE") counters_.calls_refused.add();
  if (request.method() == "OPTIONS" && refusal.status == 503) return;  // A dispatcher asks every second.
  log_.warn("refused", {Field::text("method", request.method()),
                        {"from", request.flow.remote.to_string()},
                        {"status", std::to_string(refusal.status)},
                        Field::text("why", refusal.cause),
                        Field::text("sip_call_id", request.call_id())});
}

void Reporter::on_notice(const focus::Participant& party, const mixer::Notice& notice) {
  if (notice.kind != mixer::Notice::Kind::trouble) return;
  constexpr std::array kEvents{"media trouble is over", "no packets come from a party",
                               "a party's packets are refused", "a party sends back an echo"};
  const char* event = kEvents.at(static_cast<std::size_t>(notice.trouble));
  const Log::Fields fields =
      about(party.conference().name(), {leg_of(party), {"medium", std::string(rtp::name_of(notice.medium))}});
  if (notice.trouble == rtp::Trouble::none) {
    log_.info(event, fields);
  } else {
    log_.warn(event, fields);
  }
}

void Reporter::on_text_unsent(const std::string& conference, mixer::LegId leg) {
  log_.warn("a party left before it had all its text",
            about(conference, {{"leg", std::to_string(static_cast<std::uint64_t>(leg))}}));
}

void Reporter::on_text_lost(const std::string& conference) {
  log_.warn("text was lost and marked", about(conference));
}

}  // namespace tercet::bridge

#include "control/api/publisher.hpp"

#include "control/api/views.hpp"

namespace tercet::api {
namespace {
constexpr Duration kBatch = 40ms;
}

Publisher::Publisher(services::Centre& centre, EventHub& hub)
    : centre_(centre), hub_(hub), flushing_(centre.place().timers()) {
  centre.place().focus.services().observers.add(*this);
  centre.abandoned().add(*this);
}

Publisher::~Publisher() {
  centre_.place().focus.services().observers.remove(*this);
  centre_.abandoned().remove(*this);
}

void Publisher::on_follow_up(const services::Record& record) {
  // The `ended` event tells of one that has just been opened.
  if (record.follow_up == services::Record::FollowUp::open || !prepare()) return;
  followed_up_.push_back(to_text(view(centre_, record)));
}

bool Publisher::prepare() {
  if (!hub_.heard()) {
    desk_.clear();
    return false;
  }
  if (!flushing_.running()) flushing_.start(kBatch, [this] { flush(); });
  return true;
}

void Publisher::on_news(std::optional<mixer::RoomId> room) {
  if (prepare() && room) pending_[*room].changed = true;
}

void Publisher::on_conference(const focus::Conference& conference, bool open) {
  if (open) return;
  if (prepare()) {
    if (pending_[conference.room()].typed) publish_text(conference);
    ended_.emplace_back(conference.room(), id_of(conference.name()));
  }
  pending_.erase(conference.room());
  revisions_.erase(conference.room());
}

void Publisher::on_notice(const focus::Participant& party, const mixer::Notice& notice) {
  if (notice.kind == mixer::Notice::Kind::quality || notice.kind == mixer::Notice::Kind::trouble)
    on_news(party.conference().room());
}

void Publisher::on_transcript(const focus::Conference& conference) {
  if (prepare()) pending_[conference.room()].typed = true;
}

void Publisher::publish_text(const focus::Conference& conference) {
  const std::uint64_t sent = std::exchange(revisions_[conference.room()], conference.transcript().revision());
  for (const focus::Passage& passage : conference.transcript().passages()) {
    if (passage.revision > sent)
      hub_.publish("text", to_text({{"conference", id_of(conference.name())}, {"passage", view(passage)}}));
  }
}

void Publisher::flush() {
  // Endings go first, since a room of the same name may have begun since.
  for (const auto& [room, id] : std::exchange(ended_, {})) {
    const auto record = std::ranges::find(centre_.history().rbegin(), centre_.history().rend(), room,
                                          &services::Record::room);
    hub_.publish("ended",
                 to_text({{"conference", id},
                          {"call", record != centre_.history().rend() ? view(centre_, *record) : Json()}}));
  }
  for (const std::string& call : std::exchange(followed_up_, {})) hub_.publish("follow_up", call);
  for (const auto& [room, pending] : std::exchange(pending_, {})) {
    const focus::Conference* conference = centre_.place().focus.directory().find(room);
    if (conference != nullptr && pending.changed)
      hub_.publish("conference", to_text(view(centre_, *conference)));
    if (conference != nullptr && pending.typed) publish_text(*conference);
  }
  const std::string desk = to_text({{"queues", queues_view(centre_)},
                                    {"agents", agents_view(centre_)},
                                    {"services", services_view(centre_)},
                                    {"state", state_view(centre_)}});
  if (std::exchange(desk_, desk) != desk) hub_.publish("desk", desk);
}

}  // namespace tercet::api

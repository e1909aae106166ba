#include "control/services/prompts/briefing.hpp"

#include "control/services/caller/location.hpp"
#include "control/services/prompts/attendant.hpp"

namespace tercet::services {
namespace {

std::size_t hash_of(const focus::CallContext& context, bool location_only) {
  std::size_t hash = 0;
  const auto add = [&](std::string_view bytes) { hash = hash * 31 + std::hash<std::string_view>()(bytes); };
  for (const sip::Part& part : context.parts()) {
    if (!location_only || part.type() == focus::kLocation) add(part.content);
  }
  for (const sip::Header& header : context.headers().all()) {
    if (!location_only || (header.name == "Geolocation" && focus::content_id_in(header.value).empty()))
      add(header.value);
  }
  return hash;
}

bool was_called(const focus::Participant& party) { return party.call().session().we_called(); }

/// Another bridge reads what it is sent, and tells its own call takers.
bool reads_parts(const focus::Participant& party, sip::Load needed) {
  const sip::Session& session = party.call().session();
  return was_called(party) && party.call().dialog().remote_is_focus && session.load() <= needed &&
         session.peer_takes_parts();
}

}  // namespace

void Briefing::read_context() {
  const focus::CallContext& context = conference_.context();
  if (const std::size_t hash = hash_of(context, false); std::exchange(context_hash_, hash) == hash) return;
  location_hash_ = hash_of(context, true);
  location_ = Location::read(context).describe();
  facts_ = read_caller_data(context);
}

Time Briefing::tell_location(const focus::Participant& party, Told& told) {
  sip::Session& session = party.call().session();
  const bool to_convey = told.conveyed != location_hash_ && was_called(party) &&
                         session.load() <= sip::Load::location && session.peer_takes_parts();
  const bool to_write = told.location != location_ && reads(party) &&
                        (!reads_parts(party, sip::Load::location) || *told.undelivered);
  if (!to_convey && !to_write) return kNever;
  if (place_.now() < told.next_location) return told.next_location;
  if (to_write) {
    written_ = location_.size();
    tell(party, phrasebook_for(place_, party, {})
                    .text(told.location.empty() ? Phrase::location : Phrase::moved, location_));
  }
  if (to_convey) {
    const focus::CallContext news = conference_.context().location_only();
    told.conveyed = location_hash_;
    told.undelivered = std::make_shared<bool>();
    session.convey(
        {news.headers(), news.parts()},
        [failed = told.undelivered, &directory = place_.focus.directory(), room = conference_.room()] {
          *failed = true;
          if (focus::Conference* conference = directory.find(room)) conference->changed();
        });
  }
  // The first words are about the location that the call came with, and are no update.
  if (to_convey || !told.location.empty()) told.next_location = place_.now() + kLocationSpacing;
  if (to_write) told.location = location_;
  return kNever;
}

void Briefing::tell_earlier_text(const focus::Participant& party, Told& told, const Record& record) {
  if (!record.earlier_text || !told.phrases.insert(Phrase::abandoned).second) return;
  const std::string caller =
      record.caller.identity().name + " (" + codecs::t140::printable(record.caller.uri, 200) + ")";
  tell(party, phrasebook_for(place_, party, {}).text(Phrase::abandoned, caller));
  for (const std::string& line : *record.earlier_text) tell(party, line);
}

void Briefing::tell_data(const focus::Participant& party, Told& told) {
  const bool took_all = party.call().session().load() == sip::Load::everything;
  for (const Fact& fact : facts_) {
    const bool urgent = fact.kind == "alert" || fact.kind == "comment";
    // A phone may take a part and never show it, and these must be seen.
    const bool has_it = took_all && std::ranges::count(told.in_invite, fact) > 0 &&
                        (!urgent || reads_parts(party, sip::Load::everything));
    if (has_it || told.lines.contains(fact.text)) continue;
    if (told.lines.size() >= kMaxLines && fact.kind != "alert") {
      tell_once(party, Phrase::more_data, "");
      return;
    }
    // Alerts have as many lines again.
    if (told.lines.size() >= 2 * kMaxLines) continue;
    told.lines.insert(fact.text);
    const Phrasebook phrases = phrasebook_for(place_, party, {});
    const std::string cut = codecs::t140::printable(fact.text, kMaxDataBytes);
    tell(party, urgent ? phrases.text(fact.kind == "alert" ? Phrase::alert : Phrase::comment, fact.text)
                       : phrases.text(Phrase::caller_data, cut + (cut == fact.text ? "" : "…")));
  }
}

void Briefing::tell_once(const focus::Participant& party, Phrase phrase, const std::string& filling) {
  if (reads(party) && told_[party.id()].phrases.insert(phrase).second)
    tell(party, phrasebook_for(place_, party, {}).text(phrase, filling));
}

Time Briefing::review(const std::vector<focus::Participant*>& helpers, const Record& record,
                      bool last_chance) {
  std::erase_if(told_, [&](const auto& entry) { return conference_.find(entry.first) == nullptr; });
  if (helpers.empty()) return kNever;
  read_context();
  Time due = kNever;
  for (focus::Participant* party : helpers) {
    const auto [entry, is_new] = told_.try_emplace(party->id());
    Told& told = entry->second;
    if (is_new && was_called(*party)) told = {.conveyed = location_hash_, .in_invite = facts_};
    if (!party->connected()) continue;
    // Whoever takes a TTY's call by voice may have a TTY too, and then hears the tones.
    if (party->is_tty()) {
      party->copy_text(false);
    } else if (!party->has(rtp::Medium::text) && (!record.needs.tty || record.only_follows_up)) {
      place_.focus.messaging().copy_text_to(*party);
    }
    if (reads(*party)) tell_earlier_text(*party, told, record);
    if (last_chance) told.next_location = {};
    due = std::min(due, tell_location(*party, told));
    if (reads(*party)) tell_data(*party, told);
  }
  return due;
}

}  // namespace tercet::services

#include "control/journal/keeper.hpp"

#include "control/api/views.hpp"
#include "control/services/saved_record.hpp"
#include "control/store/archive.hpp"

namespace tercet::journal {
namespace {

using services::Record;

constexpr Duration kTextSpacing = 250ms;

}  // namespace

Keeper::Keeper(services::Centre& centre, store::Store& store)
    : centre_(centre), store_(store), writing_(centre.place().timers()) {
  centre.abandoned().add(*this);
  try {
    store::Archive archive(store.settings().state);
    restore_desk(archive);
    restore_calls(archive);
  } catch (const std::runtime_error& error) {
    centre.place().note("", "earlier calls cannot be read", error.what());
  }
  centre.place().focus.services().observers.add(*this);
}

Keeper::~Keeper() {
  on_news(std::nullopt);
  centre_.place().focus.services().observers.remove(*this);
  centre_.abandoned().remove(*this);
}

void Keeper::restore_desk(store::Archive& archive) {
  for (const auto& [name, word] : archive.kept(store::kKeptPresence)) {
    services::Agent* agent = centre_.place().desk.find(name);
    const auto* found = std::ranges::find(api::kPresences, word);
    if (agent == nullptr || found == api::kPresences.end()) continue;
    presence_[name] = static_cast<services::Presence>(found - api::kPresences.begin());
    centre_.set_presence(*agent, presence_[name]);
  }
  focus::Services& services = centre_.place().focus.services();
  for (const auto& [account, saved] : archive.kept(store::kKeptBindings)) {
    if (std::ranges::count(services.settings.access.accounts, account, &focus::Account::user) == 0) {
      store_.post(store::forget(store::kKeptBindings, account));
      continue;
    }
    std::vector<sip::Binding> bindings = services::restore_bindings(saved);
    // A phone behind NAT can be reached only from the address that it wrote to.
    std::erase_if(bindings, [&](const sip::Binding& binding) {
      return std::ranges::none_of(services.settings.listening, [&](const Address& own) {
        return own.port() == binding.flow.local.port() && (own.is_any() || own.same_host(binding.flow.local));
      });
    });
    services.home.registrar().restore(account, std::move(bindings));
  }
}

void Keeper::restore_calls(store::Archive& archive) {
  std::map<std::string, std::string> texts = archive.kept(store::kKeptAbandoned);
  for (const auto& [saved, ended] : archive.recent_for_callback(services::Centre::kMaxRecords)) {
    std::optional<Record> record = services::restore(saved, centre_.place());
    if (!record) continue;
    const auto text = texts.extract(record->id);
    const bool abandoned = !text.empty() || record->follow_up == Record::FollowUp::open;
    if (abandoned) {
      record->ended = record->ended.value_or(Time(ended - wall_clock_offset()));
      record->emergency = record->unattended = true;
    }
    if (focus::Transcript typed = services::restore_text(text.empty() ? "" : text.mapped(), record->started);
        !typed.passages().empty())
      record->transcript = std::move(typed);
    centre_.remember(std::move(*record), abandoned);
  }
  if (const std::size_t open = centre_.abandoned().all().size(); open > 0)
    centre_.place().note("", "abandoned calls are open", std::to_string(open));
  for (const auto& [id, text] : texts) {
    centre_.place().note(id, "an abandoned call cannot be read", "see the call log");
    store_.post(store::forget(store::kKeptAbandoned, id));
  }
}

void Keeper::keep_text(const std::string& call, const focus::Transcript& transcript) {
  const bool may_store = store_.settings().recorded != store::Recorded::none;
  store_.post(store::keep(store::kKeptAbandoned, call,
                          may_store ? services::save_text(transcript) : services::save_text({})));
}

void Keeper::on_news(std::optional<mixer::RoomId> room) {
  if (const services::Case* served = room ? centre_.case_of(*room) : nullptr) {
    const Record& record = served->record();
    if (!record.emergency || !record.unattended) {
      if (unattended_.erase(*room) > 0) store_.post(store::forget(store::kKeptAbandoned, record.id));
    } else if (unattended_.emplace(*room, false).second) {
      keep_text(record.id, served->conference().transcript());
    }
  }
  if (room) return;
  for (const services::Agent& agent : centre_.place().desk.agents()) {
    if (!agent.presence_chosen) continue;
    const auto [known, is_new] = presence_.emplace(agent.settings.name, agent.presence);
    if (std::exchange(known->second, agent.presence) == agent.presence && !is_new) continue;
    store_.post(store::keep(store::kKeptPresence, agent.settings.name,
                            std::string(api::kPresences[static_cast<std::size_t>(agent.presence)])));
  }
}

void Keeper::on_transcript(const focus::Conference& conference) {
  const auto found = unattended_.find(conference.room());
  if (found == unattended_.end()) return;
  found->second = true;
  if (writing_.running()) return;
  writing_.start(kTextSpacing, [this] {
    for (auto& [room, changed] : unattended_) {
      const focus::Conference& waiting = centre_.case_of(room)->conference();
      if (std::exchange(changed, false)) keep_text(waiting.name(), waiting.transcript());
    }
  });
}

void Keeper::on_conference(const focus::Conference& conference, bool open) {
  // One that is abandoned has been opened by now, and is no longer in this list.
  if (!open && unattended_.erase(conference.room()) > 0)
    store_.post(store::forget(store::kKeptAbandoned, conference.name()));
}

void Keeper::on_registration(const std::string& account) {
  store_.post(
      store::keep(store::kKeptBindings, account,
                  services::save(centre_.place().focus.services().home.registrar().bindings(account))));
}

void Keeper::on_follow_up(const Record& record) {
  unattended_.erase(record.room);
  store_.post(store::follow_up_change(
      record.id, std::string(Record::kFollowUps[static_cast<std::size_t>(record.follow_up)]),
      services::save(record, record.context)));
  if (record.follow_up == Record::FollowUp::open) {
    keep_text(record.id, record.transcript);
  } else {
    store_.post(store::forget(store::kKeptAbandoned, record.id));
  }
}

}  // namespace tercet::journal

#include "control/store/scribe.hpp"

namespace tercet::store {
namespace {

constexpr Duration kRetentionInterval = 5s;
/// In one round. Each close waits for the disk, and live calls wait for that.
constexpr Duration kClosingTime = 200ms;
const std::string kTooSlow = "the disk was too slow";

}  // namespace

Scribe::Scribe(ScribeSettings settings, std::vector<std::shared_ptr<mixer::Tape>> tapes)
    : settings_(std::move(settings)), tapes_(std::move(tapes)) {
  try {
    open_log();
  } catch (const DatabaseError& error) {
    if (!error.passing) throw;
  }
}

void Scribe::open_log() {
  Database database(settings_.state / kLogFile, Database::Access::write);
  database.migrate(schema_steps());
  close_interrupted(database, settings_.state);
  database_ = std::move(database);
}

void Scribe::post(Job job) {
  const auto* change = std::get_if<Change>(&job);
  const auto* message = std::get_if<SipMessage>(&job);
  const std::size_t bytes = change != nullptr    ? change->bytes()
                            : message != nullptr ? sizeof job + message->text.size()
                                                 : 0;
  const std::scoped_lock lock(inbox_mutex_);
  if (inbox_bytes_ + bytes <= kMaxWaiting) {
    inbox_bytes_ += bytes;
    inbox_.push_back(std::move(job));
  } else if (message != nullptr) {
    inbox_loss_ = {inbox_loss_ ? inbox_loss_->from : message->time, message->time};
  } else {
    ++counters_.lost_entries;
  }
}

void Scribe::log(Change change) {
  if (changes_bytes_ > kMaxWaiting) {
    ++counters_.lost_entries;
    return;
  }
  changes_bytes_ += change.bytes();
  changes_.push_back(std::move(change));
}

void Scribe::take(Job job) {
  if (auto* change = std::get_if<Change>(&job)) {
    log(std::move(*change));
  } else if (const auto* begin = std::get_if<BeginRecording>(&job)) {
    recordings_.try_emplace(begin->room, settings_.state, begin->call, begin->time,
                            [this](Change each) { log(std::move(each)); });
  } else if (const auto* message = std::get_if<SipMessage>(&job)) {
    if (const auto found = recordings_.find(message->room); found != recordings_.end())
      found->second.add_sip(message->time, message->way, message->text);
  } else if (const auto found = recordings_.find(std::get<EndRecording>(job).room);
             found != recordings_.end()) {
    found->second.end(std::get<EndRecording>(job).time);
  }
}

std::string Scribe::shortage() {
  std::error_code error;
  const std::filesystem::space_info space = std::filesystem::space(settings_.state, error);
  if (error) return {};
  counters_.free_bytes = space.available;
  return space.available < std::min(settings_.reserve, space.capacity / 10) ? "the disk is full" : "";
}

std::string Scribe::flush_recordings(Time now, bool last) {
  const std::string no_room = shortage();
  std::string trouble = no_room;
  std::size_t waiting = 0;
  Duration closing{};
  for (auto entry = recordings_.begin(); entry != recordings_.end();) {
    Recording& recording = entry->second;
    if (std::string failure = recording.flush(no_room); !failure.empty()) trouble = std::move(failure);
    bool done = false;
    if (last || (recording.ended() && now > *recording.ended() + kAfterEnd && closing < kClosingTime)) {
      const Time before = Clock::now();
      done = recording.close();
      closing += Clock::now() - before;
      if (!done) waiting += recording.waiting();
      if (!done && (last || waiting > kMaxWaiting)) {
        recording.mark_gap(Time(), now, "the disk took nothing, not even text");
        recording.flush(no_room);
        done = true;
      }
    }
    counters_.gaps.add(recording.take_new_gaps());
    if (done) tape_of_.erase(entry->first);
    entry = done ? recordings_.erase(entry) : std::next(entry);
  }
  counters_.recordings = recordings_.size();
  return trouble.empty() ? "" : "sound and pictures are not being recorded: " + trouble;
}

std::string Scribe::flush_log(Time now) {
  try {
    if (!database_) open_log();
    if (now >= next_retention_) {
      next_retention_ = now + kRetentionInterval;
      apply_retention(*database_, settings_.state, settings_.retention,
                      now.time_since_epoch() + wall_clock_offset());
    }
    std::uint64_t lost = 0;
    const auto apply = [&] {
      for (const Change& change : changes_) {
        try {
          database_->run(change.sql, change.values);
          lost += change.must_apply && database_->changes() == 0 ? 1 : 0;
        } catch (const DatabaseError& error) {
          if (error.passing) throw;
          ++lost;  // It would hold up all the others for ever.
        }
      }
    };
    if (!changes_.empty()) database_->transaction(apply);
    counters_.lost_entries += lost;
    changes_.clear();
    changes_bytes_ = 0;
  } catch (const DatabaseError& error) {
    return std::string("the call log cannot be written: ") + error.what();
  }
  const std::uint64_t lost = counters_.lost_entries;
  return std::exchange(lost_before_, lost) != lost ? "entries of the call log have been lost" : "";
}

std::string Scribe::round(Time now, bool last) {
  // A recording is posted before its shard is told. So all that is on tape by now has its job in the inbox.
  std::vector<std::uint64_t> ends;
  std::vector<std::optional<mixer::Tape::Loss>> losses;
  for (const auto& tape : tapes_) {
    losses.push_back(tape->take_loss());
    ends.push_back(tape->end());
  }
  std::unique_lock lock(inbox_mutex_);
  std::vector<Job> jobs = std::exchange(inbox_, {});
  const auto inbox_loss = std::exchange(inbox_loss_, std::nullopt);
  inbox_bytes_ = 0;
  lock.unlock();
  for (Job& job : jobs) take(std::move(job));

  for (std::size_t index = 0; index < tapes_.size(); ++index) {
    mixer::Tape& tape = *tapes_[index];
    auto current = recordings_.end();
    tape.read(ends[index], [&](const mixer::TapeEntry& entry, Bytes body) {
      if (current == recordings_.end() || current->first != entry.room)
        current = recordings_.find(entry.room);
      if (current == recordings_.end()) return;
      if (entry.kind == mixer::TapeEntry::Kind::format) tape_of_[entry.room] = &tape;
      current->second.add(entry, body);
    });
    if (!losses[index]) continue;
    for (auto& [room, recording] : recordings_) {
      const auto known = tape_of_.find(room);
      if (known == tape_of_.end() || known->second == &tape)
        recording.mark_gap(losses[index]->from, losses[index]->to, kTooSlow);
    }
  }
  if (inbox_loss) {
    for (auto& [room, recording] : recordings_)
      recording.mark_gap(inbox_loss->from, inbox_loss->to, kTooSlow);
  }

  // Files first: a call that the log shows as ended has all its media on disk.
  const std::string of_recordings = flush_recordings(now, last);
  const std::string of_log = flush_log(now);
  const bool overran =
      inbox_loss || std::ranges::any_of(losses, [](const auto& loss) { return loss.has_value(); });
  return !of_recordings.empty() ? of_recordings : overran ? "recordings have a gap: " + kTooSlow : of_log;
}

}  // namespace tercet::store

// All that the writer thread does, a round at a time: takes the control thread's jobs and the shards' tapes,
// and puts them in recordings and the call log.
#pragma once

#include <deque>
#include <mutex>
#include <unordered_map>

#include "control/store/recording.hpp"
#include "control/store/upkeep.hpp"

namespace tercet::store {

struct ScribeSettings {
  std::filesystem::path state;
  Retention retention;
  /// With less than this free, or a tenth of a smaller disk, sound and pictures are dropped so that text, SIP
  /// and the call log can go on.
  std::uintmax_t reserve = 256 << 20;
};

struct BeginRecording {
  mixer::RoomId room;
  std::string call;
  Time time;
};
struct SipMessage {
  mixer::RoomId room;
  Time time;
  capture::Way way;
  std::string text;
};
/// The recording takes what comes for kAfterEnd more.
struct EndRecording {
  mixer::RoomId room;
  Time time;
};
using Job = std::variant<Change, BeginRecording, SipMessage, EndRecording>;

inline constexpr Duration kAfterEnd = 5s;

/// Any thread may read these.
struct ScribeCounters {
  rtp::Counter gaps;
  std::atomic<std::uint64_t> lost_entries{0};
  std::atomic<std::size_t> recordings{0};
  std::atomic<std::uintmax_t> free_bytes{0};
};

class Scribe {
 public:
  /// For each of: jobs not yet taken, changes that the log could not take, and ended recordings that cannot
  /// be written.
  static constexpr std::size_t kMaxWaiting = 64 << 20;

  /// Closes interrupted calls. Throws DatabaseError, unless the trouble may pass.
  Scribe(ScribeSettings settings, std::vector<std::shared_ptr<mixer::Tape>> tapes);

  /// From any thread. It never waits for the disk.
  void post(Job job);

  /// Returns what is wrong; empty if nothing is. The `last` closes all recordings.
  std::string round(Time now, bool last = false);
  [[nodiscard]] std::size_t unlogged() const { return changes_.size(); }
  [[nodiscard]] const ScribeCounters& counters() const { return counters_; }

 private:
  void open_log();
  void log(Change change);
  void take(Job job);
  std::string shortage();
  std::string flush_recordings(Time now, bool last);
  std::string flush_log(Time now);

  ScribeSettings settings_;
  std::vector<std::shared_ptr<mixer::Tape>> tapes_;
  ScribeCounters counters_;

  std::mutex inbox_mutex_;
  std::vector<Job> inbox_;
  std::size_t inbox_bytes_ = 0;
  std::optional<mixer::Tape::Loss> inbox_loss_;

  std::optional<Database> database_;
  std::vector<Change> changes_;
  std::size_t changes_bytes_ = 0;
  std::uint64_t lost_before_ = 0;
  std::unordered_map<mixer::RoomId, Recording> recordings_;
  std::unordered_map<mixer::RoomId, const mixer::Tape*> tape_of_;
  Time next_retention_;
};

}  // namespace tercet::store

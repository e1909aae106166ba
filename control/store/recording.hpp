// One call's recording while it is being written.
#pragma once

#include <nlohmann/json_fwd.hpp>

#include "control/store/call_log.hpp"
#include "control/store/capture.hpp"
#include "mixer/engine/tape.hpp"
#include "rtp/io/socket.hpp"

namespace tercet::store {

class Recording {
 public:
  /// Text and SIP wait in memory while the disk takes nothing, up to this.
  static constexpr std::size_t kMaxWaiting = 1 << 20;

  /// `call` is our own, and safe in a file's name. Changes to the call log go to `log`.
  Recording(std::filesystem::path state, std::string call, Time started, std::function<void(Change)> log);

  void add(const mixer::TapeEntry& entry, Bytes body);
  void add_sip(Time time, const capture::Way& way, std::string_view message);
  void mark_gap(Time from, Time to, const std::string& cause);
  void end(Time time) { ended_ = time; }

  /// Writes what has been added. With a `shortage`, which says why, the media are dropped. Returns what went
  /// wrong.
  std::string flush(const std::string& shortage);
  /// False if there is still something to write.
  bool close();

  [[nodiscard]] std::optional<Time> ended() const { return ended_; }
  [[nodiscard]] std::size_t waiting() const { return stuck_ ? buffer_.size() : 0; }
  /// How many gaps have begun since the last call.
  std::size_t take_new_gaps() { return std::exchange(new_gaps_, 0); }

 private:
  struct Stream {
    Address local;
    std::string description;  ///< SDP.
    bool described = false;
  };
  struct Gap {
    capture::Span span;
    std::string cause;
    bool grew = true;
  };

  [[nodiscard]] Duration wall(Time time) const { return time.time_since_epoch() + offset_; }
  void add_note(Duration time, const nlohmann::ordered_json& note);
  void add_format(const mixer::TapeEntry& entry, std::string_view body);
  bool has_room(Time time);
  void extend_gap(capture::Span span, const std::string& cause);
  void end_gap();
  std::string write();

  std::filesystem::path state_;
  std::string call_;
  std::function<void(Change)> log_;
  Duration offset_ = wall_clock_offset();  ///< Kept, so that setting the clock does not tear the recording.
  Time started_;
  std::optional<Time> ended_;
  std::filesystem::path name_;
  rtp::Descriptor file_;
  std::int64_t size_ = 0;
  std::int64_t size_logged_ = 0;
  std::string buffer_;
  bool stuck_ = false;
  std::map<std::pair<mixer::LegId, rtp::Medium>, Stream> streams_;
  std::optional<Gap> gap_;
  std::size_t new_gaps_ = 0;
};

/// Makes the folders that are missing, for their owner alone.
void make_private_folders(const std::filesystem::path& path);

}  // namespace tercet::store

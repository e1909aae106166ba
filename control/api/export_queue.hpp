// The exports that the API has been asked for. They are made one at a time, at the lowest priority, and kept
// for a while.
#pragma once

#include <condition_variable>
#include <list>
#include <mutex>
#include <thread>

#include "control/export/export.hpp"

namespace tercet::api {

class ExportQueue {
 public:
  static constexpr std::size_t kMaxKept = 16;
  static constexpr Duration kKeptFor = 1h;

  struct Export {
    enum class State : std::uint8_t { waiting, running, done, failed };

    std::string call;
    exporting::TextOptions options;
    State state = State::waiting;
    double progress = 0;
    exporting::Exported result;
    std::string failure;
    Time finished = kNever;
  };

  /// An export fails when it would leave less than `reserve` free, or a fifth of a smaller disk.
  ExportQueue(std::filesystem::path state, std::uintmax_t reserve);

  /// Replaces one that is finished. Nothing if kMaxKept are unfinished.
  std::optional<Export> start(const std::string& call, exporting::TextOptions options);
  std::optional<Export> find(const std::string& call);
  [[nodiscard]] std::filesystem::path folder(const std::string& call) const {
    return state_ / "exports" / call;
  }

 private:
  void run(const std::stop_token& stop);
  void make(Export& job, const std::stop_token& stop);
  void remove_unlisted();

  std::filesystem::path state_;
  std::uintmax_t reserve_;
  std::mutex mutex_;
  std::condition_variable_any changed_;
  std::list<Export> exports_;
  std::jthread thread_;
};

}  // namespace tercet::api

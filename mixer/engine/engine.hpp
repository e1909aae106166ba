// The media engine as the control thread sees it: it binds ports, picks each room's shard and sends commands.
#pragma once

#include "mixer/engine/budget.hpp"
#include "mixer/engine/shard_thread.hpp"

namespace tercet::mixer {

struct EngineSettings {
  std::size_t shards = 1;
  rtp::PortRange ports;
  std::string port_ledger;  ///< See rtp::PortLedger.
  Address host;             ///< Where the first call's media is likely to be; see rtp::PortPool::watch().
  rtp::IoMode io = rtp::IoMode::automatic;
  bool segmentation_offload = true;
  RoomSettings rooms;
  float max_load = 0.75F;             ///< Of a shard, for ordinary calls. 1 is no limit.
  std::size_t max_streams = 1 << 16;  ///< That there are descriptors for.
  std::size_t queue_size = 4096;
  std::vector<std::shared_ptr<Tape>> tapes;  ///< One for each shard, or none.
};

class Engine final : public MediaPlane {
 public:
  /// `notify` is called from any thread when poll() has work. Throws std::system_error if a shard cannot
  /// start.
  Engine(const EngineSettings& settings, const std::function<void()>& notify);

  void join(LegRef leg, Identity identity) override;
  bool part(LegRef leg, Duration longest) override {
    submit({leg, Command::Part{longest}});
    return true;
  }
  void leave(LegRef leg) override;
  void exchange(LegRef leg, Exchange step) override { submit({leg, step}); }
  void press(LegRef leg, char key, Duration length) override { submit({leg, Command::Press{key, length}}); }
  void swap_device(LegRef leg) override { submit({leg, Command::Swap{}}); }
  void identify(LegRef leg, Identity identity) override {
    submit({leg, Command::Identify{std::move(identity)}});
  }
  void route(LegRef leg, Routing routing) override { submit({leg, std::move(routing)}); }
  void remark(LegRef leg, Remark remark) override { submit({leg, std::move(remark)}); }
  void type(LegRef leg, std::string text) override { submit({leg, Command::Type{std::move(text)}}); }
  void watch(LegRef leg) override { submit({leg, Command::Watch{}}); }
  void record(LegRef leg, bool on) override { submit({leg, Command::Record{on}}); }
  void refresh_video(LegRef leg) override { submit({leg, Command::Refresh{}}); }
  std::optional<std::uint16_t> open(LegRef leg, rtp::StreamKey stream, const Address& host) override;
  void configure(LegRef leg, rtp::StreamConfig config) override;
  void close(LegRef leg, rtp::StreamKey stream) override;
  std::string_view shortage(std::optional<RoomId> room) override;
  [[nodiscard]] bool may_open(Need need) const override;

  /// Whether the next process can know which ports this one has used.
  [[nodiscard]] bool remembers_ports() const { return ports_.outlives_us(); }
  /// Commands are piling up.
  [[nodiscard]] bool congested() const;

  void poll(const std::function<void(const Event&)>& handle);

  // Any thread may use these.
  [[nodiscard]] std::size_t shard_count() const { return shards_.size(); }
  [[nodiscard]] const ShardCounters& counters(std::size_t shard) const { return shards_[shard]->counters(); }
  [[nodiscard]] std::uint64_t full_queue_count() const { return full_queues_.get(); }
  [[nodiscard]] rtp::IoMode io_mode() const { return shards_.front()->io_mode(); }

 private:
  struct Placement {
    std::size_t shard = 0;
    std::size_t legs = 0;
  };

  void submit(Command command);
  float load(std::size_t shard);
  std::size_t least_loaded();

  rtp::PortPool ports_;
  float max_load_;
  std::size_t streams_ = 0;
  std::size_t max_streams_;
  std::size_t reserve_;
  Budget budget_;
  std::vector<std::unique_ptr<ShardThread>> shards_;
  std::vector<std::size_t> legs_per_shard_;
  std::unordered_map<RoomId, Placement> rooms_;
  std::unordered_map<LegId, rtp::PerStream<std::uint16_t>> leg_ports_;  ///< 0 for none.
  rtp::Counter full_queues_;
};

}  // namespace tercet::mixer

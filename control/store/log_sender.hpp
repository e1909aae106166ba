// Posts one logging service's share of the outbox, in order, on a thread of its own. An event leaves the
// outbox only once the service has answered, so after a crash it may be sent twice.
#pragma once

#include <atomic>
#include <condition_variable>
#include <optional>
#include <thread>

#include "control/store/call_log.hpp"
#include "control/store/signer.hpp"
#include "rtp/counters.hpp"

namespace httplib {
class Client;
}

namespace tercet::store {

struct LogServiceSettings {
  std::vector<std::string> urls;  ///< Without `/LogEvents`.
  std::string agency_id;
  /// For signing. Without them events go unsigned.
  std::string certificate;
  std::string key;
  // For HTTPS.
  std::string ca;
  std::string client_certificate;
  std::string client_key;
};

class LogSender {
 public:
  /// `warn` is called on the sender's thread.
  LogSender(std::filesystem::path log_file, std::string url, const LogServiceSettings& settings,
            std::optional<Signer> signer, std::function<void(const std::string&)> warn);
  LogSender(const LogSender&) = delete;
  LogSender& operator=(const LogSender&) = delete;
  ~LogSender();

  [[nodiscard]] const std::string& url() const { return url_; }
  [[nodiscard]] std::int64_t waiting() const { return waiting_; }
  [[nodiscard]] std::uint64_t refused() const { return refused_.get(); }

 private:
  void run(const std::stop_token& stop);
  /// Returns whether there was anything. Throws std::runtime_error if the rest must be tried later.
  bool send_some(Database& database, const std::stop_token& stop);
  int post(const std::string& payload);
  bool change_algorithm();

  std::filesystem::path log_file_;
  std::string url_;
  std::string path_;
  std::optional<Signer> signer_;
  bool signs_;
  std::function<void(const std::string&)> warn_;
  std::unique_ptr<httplib::Client> client_;
  std::int64_t answered_ = 0;  ///< The outbox may still have events up to this one.
  std::atomic<std::int64_t> waiting_{0};
  rtp::Counter refused_;
  std::jthread thread_;
};

}  // namespace tercet::store

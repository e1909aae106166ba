#include "control/store/log_sender.hpp"

#include <httplib.h>

#include <nlohmann/json.hpp>

#include "control/net/credentials.hpp"
#include "control/sip/syntax.hpp"

namespace tercet::store {
namespace {

constexpr Duration kIdle = 300ms;
constexpr Duration kLongestRetry = 15s;
constexpr std::size_t kMaxAnswer = 64 * std::size_t{1024};
constexpr int kHasItAlready = 409;
constexpr int kBadSignature = 434;
constexpr int kBadAlgorithm = 438;

std::size_t path_start(const std::string& url) {
  return std::min(url.find('/', url.find("://") + 3), url.size());
}

httplib::Response exchange(httplib::Client& client, httplib::Request request) {
  httplib::Response response;
  std::string body;
  request.content_receiver = [&](const char* data, std::size_t size, std::uint64_t /*offset*/,
                                 std::uint64_t /*total*/) {
    return body.append(data, size).size() <= kMaxAnswer;
  };
  httplib::Error error{};
  if (!client.send(request, response, error) && body.size() <= kMaxAnswer)
    throw std::runtime_error("no answer (" + httplib::to_string(error) + ")");
  response.body = std::move(body);
  return response;
}

}  // namespace

LogSender::LogSender(std::filesystem::path log_file, std::string url, const LogServiceSettings& settings,
                     std::optional<Signer> signer, std::function<void(const std::string&)> warn)
    : log_file_(std::move(log_file)),
      url_(std::move(url)),
      path_(url_.substr(path_start(url_))),
      signer_(std::move(signer)),
      signs_(signer_.has_value()),
      warn_(std::move(warn)),
      client_(std::make_unique<httplib::Client>(url_.substr(0, path_start(url_)))) {
  if (SSL_CTX* tls = client_->ssl_context()) {
    try {
      if (!settings.ca.empty()) {
        client_->set_ca_cert_path("", net::kNoAuthorities);
        net::trust(tls, settings.ca);
      }
      if (!settings.client_key.empty()) net::present(tls, settings.client_certificate, settings.client_key);
    } catch (const net::CredentialError& error) {
      warn_(error.what());
    }
  }
  client_->set_keep_alive(true);
  client_->set_tcp_nodelay(true);
  client_->set_connection_timeout(2);
  client_->set_read_timeout(5);
  client_->set_write_timeout(5);
  thread_ = std::jthread([this](const std::stop_token& stop) { run(stop); });
}

LogSender::~LogSender() {
  thread_.request_stop();
  client_->stop();
}

int LogSender::post(const std::string& payload) {
  httplib::Request request;
  request.method = "POST";
  request.path = path_ + "/LogEvents";
  request.set_header("Content-Type", "application/jose+json");
  request.body = signs_ ? signer_->sign(payload) : Signer::leave_unsigned(payload);
  return exchange(*client_, std::move(request)).status;
}

bool LogSender::change_algorithm() {
  httplib::Request request;
  request.method = "GET";
  request.path = path_ + "/Versions";
  const auto versions = nlohmann::json::parse(exchange(*client_, std::move(request)).body, nullptr, false);
  if (!versions.is_object() || (!signs_ && !signer_)) return false;
  const nlohmann::json::json_pointer required("/serviceInfo/requiredAlgorithms");
  for (const nlohmann::json& version : versions.value("versions", nlohmann::json::array())) {
    if (!version.contains(required) || std::ranges::count(version[required], signs_ ? "none" : "EdDSA") == 0)
      continue;
    signs_ = !signs_;
    warn_(url_ + (signs_ ? " wants signed log events again" : " wants log events unsigned"));
    return true;
  }
  return false;
}

bool LogSender::send_some(Database& database, const std::stop_token& stop) {
  const auto tidy = [&] {
    if (answered_ != 0) database.run("DELETE FROM outbox WHERE service = ? AND id <= ?", {url_, answered_});
    answered_ = 0;
    waiting_ = database.number("SELECT count(*) FROM outbox WHERE service = ?", {url_});
  };
  tidy();
  const std::vector<Row> batch =
      database.run("SELECT id, payload FROM outbox WHERE service = ? ORDER BY id LIMIT 200", {url_});
  for (const Row& row : batch) {
    if (stop.stop_requested()) break;
    int status = post(row[1]);
    if (status == kBadAlgorithm && change_algorithm()) status = post(row[1]);
    if (status == 400 || status == 413 || status == 422) {
      // It would never be taken, and would hold up the rest. It stays in the call log.
      const Change kept =
          event("", timestamp(Clock::now()), "log event refused",
                nlohmann::json{{"service", url_}, {"status", status}, {"event", row[1]}}.dump());
      database.run(kept.sql, kept.values);
      refused_.add();
      warn_(url_ + " refused a log event with status " + std::to_string(status));
    } else if (status == kBadSignature) {
      warn_(url_ + " stored a log event, but could not verify its signature");
    } else if (status / 100 != 2 && status != kHasItAlready) {
      throw std::runtime_error("status " + std::to_string(status));
    }
    answered_ = sip::to_number<std::int64_t>(row[0]).value_or(0);
  }
  if (answered_ != 0) tidy();
  return !batch.empty();
}

void LogSender::run(const std::stop_token& stop) {
  pthread_setname_np(pthread_self(), "log-events");
  std::optional<Database> database;
  std::mutex mutex;
  std::unique_lock lock(mutex);
  std::condition_variable_any never;
  for (Duration wait{}; !stop.stop_requested(); never.wait_for(lock, stop, wait, [] { return false; })) {
    try {
      if (!database) database.emplace(log_file_, Database::Access::write);
      wait = send_some(*database, stop) ? 0s : kIdle;
    } catch (const std::exception& error) {
      if (wait <= kIdle && !stop.stop_requested())
        warn_("log events for " + url_ + " are being kept for later: " + error.what());
      wait = std::clamp(2 * wait, 2 * kIdle, kLongestRetry);
    }
  }
}

}  // namespace tercet::store

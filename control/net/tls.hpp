// TLS 1.2 and 1.3 for SIP, as a filter on bytes. A server's certificate is always verified (RFC 5922).
#pragma once

#include <memory>
#include <string>
#include <string_view>

struct ssl_ctx_st;
struct ssl_st;

namespace tercet::net {

/// Paths of files, in any form that CertificateFile reads.
struct TlsSettings {
  std::string certificate;  ///< With its chain. Shown to clients, and to servers that ask.
  std::string key;
  std::string ca;         ///< For servers' certificates; the system's authorities if empty.
  std::string client_ca;  ///< If set, clients must show a certificate from it.
};

class TlsContext {
 public:
  /// Throws std::runtime_error, naming the file at fault.
  TlsContext(const TlsSettings& settings, bool server);

  [[nodiscard]] ssl_ctx_st* raw() const { return context_.get(); }

 private:
  /// Sets our versions, ciphers and options.
  static void harden(ssl_ctx_st* context);

  std::unique_ptr<ssl_ctx_st, void (*)(ssl_ctx_st*)> context_;
};

class TlsChannel {
 public:
  /// A client gives the name or address that the server must prove; a server gives none.
  TlsChannel(const TlsContext& context, std::string host);

  /// Takes bytes from the wire and adds what they held to `plain`. False once the channel has ended.
  bool receive(std::string_view wire, std::string& plain);
  /// Nothing is encrypted, let alone sent, until the peer has been verified.
  void send(std::string_view plain);
  /// What must go to the wire.
  std::string take_output();

  [[nodiscard]] bool ready() const { return ready_; }
  [[nodiscard]] bool client_certified() const;
  [[nodiscard]] std::size_t waiting() const { return waiting_.size(); }
  [[nodiscard]] const std::string& failure() const { return failure_; }

 private:
  bool handshake();
  bool can_go_on(int result);

  std::unique_ptr<ssl_st, void (*)(ssl_st*)> ssl_;
  std::string host_;
  std::string waiting_;
  std::string failure_;
  bool ready_ = false;
};

}  // namespace tercet::net

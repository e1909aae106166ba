// A request that has arrived, with the fields that every layer needs already read.
#pragma once

#include "control/sip/network.hpp"

namespace tercet::sip {

struct Incoming {
  /// Nothing if there is no Via to answer to. Other faults are described in `fault`.
  static std::optional<Incoming> read(Message message, const Flow& flow,
                                      const std::function<bool(const Incoming&)>& is_emergency = {});

  Message message;
  Flow flow;
  Via via;
  std::optional<Uri> uri;
  NameAddress from;
  std::string to_tag;
  CSeq cseq;
  std::string fault;
  /// It is to an emergency service or queue, is part of such a call, or has a trusted priority mark. It is
  /// never refused for being untidy.
  bool emergency = false;
  std::string transaction;  ///< The server transaction's key, less the method.

  [[nodiscard]] const std::string& method() const { return message.method; }
  [[nodiscard]] const Headers& headers() const { return message.headers; }
  [[nodiscard]] std::string_view call_id() const { return message.headers.get("Call-ID"); }
  /// Whether its branch is unique, as RFC 3261 asks and RFC 2543 did not.
  [[nodiscard]] bool has_modern_branch() const;
  /// Whether it came from another address than its Via claims.
  [[nodiscard]] bool behind_nat() const;
  /// To `urn:service:sos` or another service URN, or to 112, 911, 999 or `sos`.
  [[nodiscard]] bool to_service() const;

  /// `tag` goes in To, unless that has one.
  [[nodiscard]] Message response(int status, std::string_view tag) const;
  /// Where responses go (RFC 3261 §18.2.2, RFC 3581).
  [[nodiscard]] Flow reply_flow() const;
};

}  // namespace tercet::sip

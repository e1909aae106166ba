// One call's offers and answers (RFC 3264). It opens, configures and closes streams to match them.
#pragma once

#include "control/sdp/media_rules.hpp"
#include "control/sip/session.hpp"

namespace tercet::sdp {

/// Where the streams live.
class StreamHost {
 public:
  virtual ~StreamHost() = default;
  /// Whether media can use this address family.
  [[nodiscard]] virtual bool reaches(bool v6) const = 0;
  /// Whether the call is an emergency, which is not refused for being untidy.
  [[nodiscard]] virtual bool urgent() const { return false; }
  /// Returns the address to give the peer; nothing if no port is free.
  virtual std::optional<Address> open(rtp::StreamKey key, bool v6) = 0;
  virtual void configure(const rtp::StreamConfig& config) = 0;
  virtual void close(rtp::StreamKey key) = 0;
};

/// Such as `PCMU`, `H264` or `t140`.
std::string_view codec_name(const rtp::StreamConfig& config);

class Negotiator {
 public:
  Negotiator(Capabilities capabilities, StreamHost& host, sip::Tokens& tokens);

  Capabilities& capabilities() { return capabilities_; }
  /// Where the peer's SIP comes from. It stands in for a media address that is missing or only a name.
  void set_signalling_peer(const Address& peer) { signalling_ = peer; }
  /// While on hold we ask for nothing, from the next offer or answer on.
  void set_hold(bool hold) { hold_ = hold; }

  /// A refusal changes nothing.
  sip::Answer answer(std::string_view offer);

  /// Offers the streams we have and, with `everything`, each medium we lack. Empty if no port is free.
  std::string offer(bool everything);
  /// False if the answer cannot be read or accepts nothing of what we offered. It may be called again for
  /// another fork.
  bool accept(std::string_view answer);
  /// Our offer is about to go to another peer, who must not get the keys or method agreed with the last.
  void forget_keys();
  /// The host has closed every stream. Opens them again as they were, but for their ports. An offer must
  /// follow.
  void reopen();
  /// Closes what the last offer opened in vain. Call it once no further answer can come.
  void settle();

  /// What is agreed for a stream; null if the call does not have it.
  [[nodiscard]] const rtp::StreamConfig* agreed(rtp::StreamKey key) const;
  [[nodiscard]] bool has_port_for(rtp::StreamKey key) const { return streams_[key].has_value(); }
  /// Which m-line an agreed stream has, from 0.
  [[nodiscard]] std::size_t line_of(rtp::StreamKey key) const {
    return streams_[key].value_or(Stream()).line;
  }
  /// From the peer's last description.
  [[nodiscard]] const rtp::PerMedium<Languages>& languages() const { return languages_; }
  /// Such as `audio PCMU, text multiparty`.
  [[nodiscard]] std::string summary() const;

 private:
  struct Stream {
    std::size_t line = 0;
    Address address;
    std::optional<rtp::StreamConfig> config;
    Keying keying;
  };
  struct Candidate {
    std::size_t line;
    Media local;
    rtp::StreamConfig config;
    Keying keying;
    bool v6;
  };

  [[nodiscard]] std::optional<Candidate> consider(rtp::StreamKey key, const Description& offered,
                                                  std::size_t line, sip::Refusal& why) const;
  [[nodiscard]] rtp::PerStream<std::optional<Candidate>> choose(const Description& offered,
                                                                sip::Refusal& why) const;
  [[nodiscard]] std::optional<rtp::StreamConfig> agree(rtp::StreamKey key, const Media& local,
                                                       const Media& remote) const;
  [[nodiscard]] rtp::Path path_of(const Media& local, const Media& remote) const;
  [[nodiscard]] Keying::Context keying_context(rtp::StreamKey key, const rtp::Path& path) const;
  Stream* open(rtp::StreamKey key, bool v6);
  void apply(Stream& stream, const rtp::StreamConfig& config);
  void close(rtp::StreamKey key);
  std::string publish(std::vector<Media> media);

  Capabilities capabilities_;
  StreamHost& host_;
  sip::Tokens& tokens_;
  Address signalling_;
  rtp::PerMedium<Languages> languages_;
  bool hold_ = false;
  Description local_;  ///< As last sent.
  std::string published_;
  std::map<std::size_t, PayloadNumbers> numbers_;  ///< By m-line.
  rtp::PerStream<std::optional<Stream>> streams_;
};

}  // namespace tercet::sdp

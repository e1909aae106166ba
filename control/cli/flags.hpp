// What the command lines of `tercet` and `tercet-load` share. For their main files alone: CLI11 is slow to
// compile.
#pragma once

#include <CLI/CLI.hpp>
#include <csignal>

#include "control/cli/phone_options.hpp"
#include "control/config/usage_error.hpp"

namespace tercet::cli {

inline constexpr int kFailure = 1;
inline constexpr int kUsage = 2;

/// CLI11 would take 010 for an octal number.
inline CLI::Validator decimal() {
  const auto trim_zeros = [](std::string& text) {
    while (text.size() > 1 && text[0] == '0') text.erase(0, 1);
    return std::string();
  };
  return {trim_zeros, ""};
}

/// Adds flags that take one word each time they are given.
struct FlagAdder {
  template <class Value>
  CLI::Option* operator()(const char* flag, Value& value, const char* placeholder,
                          const std::string& help) const {
    CLI::Option* option =
        command.add_option(flag, value, help)->option_text(placeholder)->allow_extra_args(false);
    return std::is_integral_v<Value> ? option->transform(decimal()) : option;
  }

  CLI::App& command;
};

/// Unlike CLI::Range, this refuses "nan".
inline CLI::Validator between(double least, double most) {
  const auto check = [=](const std::string& text) {
    char* end = nullptr;
    const double value = std::strtod(text.c_str(), &end);
    if (end != text.c_str() && *end == '\0' && value >= least && value <= most) return std::string();
    std::ostringstream message;
    message << std::setprecision(10) << "expected a number from " << least << " to " << most << ", not '"
            << text << "'";
    return message.str();
  };
  return {check, ""};
}

inline void add_loss_flag(CLI::App& command, double& percent) {
  FlagAdder{command}("--loss", percent, "PERCENT", "Drop this percentage of RTP packets in each direction")
      ->check(between(0, 100));
}

inline void add_phone_flags(CLI::App& command, PhoneOptions& options, const std::string& default_media,
                            const std::string& use_of_codecs) {
  const FlagAdder text{command};
  text("--proxy", options.proxy, "HOST[:PORT]", "Call by way of this server; needed for urn:service:sos");
  text("--bind", options.bind, "IP[:PORT]", "The local address (the one that leads to the URI)");
  text("--media", options.media, "LIST", "Some of audio,video,text (" + default_media + ")")
      ->delimiter(',')
      ->check(CLI::IsMember({"audio", "video", "text"}, CLI::ignore_case));
  text("--codec", options.codecs, "LIST", "Some of opus,g722,pcmu,pcma, " + use_of_codecs)
      ->delimiter(',')
      ->check(CLI::IsMember({"opus", "g722", "pcmu", "pcma"}, CLI::ignore_case));
  text("--user", options.user, "NAME", "Answer digest challenges; the password is read from TERCET_PASSWORD");
  text("--srtp", options.srtp, "sdes|dtls", "Insist on encrypted media")
      ->check(CLI::IsMember({"sdes", "dtls"}, CLI::ignore_case));
  text("--tls-ca", options.tls_ca, "FILE", "The authority for the server's certificate (the system's)");
  text("--tls-certificate", options.tls_certificate, "FILE", "A client certificate")
      ->needs(text("--tls-key", options.tls_key, "FILE", "Its key"));
  command.add_flag("--no-rtt-mixer", options.no_rtt_mixer,
                   "Get all text as one labelled stream, like a two-party phone");
}

/// Runs a program's body, and turns what it throws into a message and an exit status.
inline int report_failure(const char* program, const std::function<int()>& body) {
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  try {
    return body();
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s: %s\n", program, error.what());
    return dynamic_cast<const config::UsageError*>(&error) != nullptr ? kUsage : kFailure;
  }
}

}  // namespace tercet::cli

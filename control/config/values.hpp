// Reads the values of settings. Each function throws UsageError with what it expected.
#pragma once

#include "control/config/config.hpp"

namespace tercet::config {

using Values = std::span<const std::string>;

[[noreturn]] void expected(std::string_view what, std::string_view found);

bool has_letter(std::string_view text);
/// With or without a sign, and in the digits of any script.
std::optional<double> number_in(std::string_view written);
/// For a list that was written as one text.
std::vector<std::string> split_at_commas(Values values);

Address to_endpoint(const std::string& text, std::uint16_t default_port);
std::vector<Address> to_endpoints(Values values, std::uint16_t default_port);
std::vector<Address> to_advertised(Values values);
rtp::PortRange to_ports(const std::string& text);
/// `sip:` may be left out.
sip::Uri to_uri(const std::string& text, std::string_view example);
/// In lower case, and without a closing dot.
std::optional<std::string> host_name_in(std::string_view text);
std::string to_domain(const std::string& text);

std::string to_token(const std::string& text);
/// From a file that holds nothing else.
std::string read_token(const std::string& path);

std::size_t to_count(const std::string& text, std::size_t least, std::size_t most);
/// For one that may run to thousands. It warns of a point that may have been meant to mark them.
std::size_t to_large_count(Config& config, const std::string& text, std::size_t least, std::size_t most);
Duration to_seconds(const std::string& text, double least = 0, double most = 86400);
/// Above 0, and not always whole.
double to_amount(Config& config, const std::string& text, std::string_view unit, double most);
/// HTTP or HTTPS, each once, and without a closing slash or `/LogEvents`.
std::vector<std::string> to_urls(Values values);
/// The index of the choice.
std::size_t to_choice(const std::string& text, std::initializer_list<std::string_view> choices);
bool to_bool(const std::string& text);

/// For suggestions.
std::size_t edit_distance(std::string_view a, std::string_view b);

}  // namespace tercet::config

#include "control/config/networks.hpp"

#include <arpa/inet.h>
#include <fmt/core.h>

#include "control/typed/characters.hpp"

namespace tercet::config {
namespace {

bool has_host_bits(const focus::Subnet& subnet) {
  std::array<std::uint8_t, sizeof(in6_addr)> octets{};
  inet_pton(subnet.network.is_v6() ? AF_INET6 : AF_INET, subnet.network.host().c_str(), octets.data());
  for (auto bit = static_cast<std::size_t>(subnet.bits); bit < 8 * octets.size(); ++bit) {
    if ((octets[bit / 8] & (0x80U >> (bit % 8))) != 0) return true;
  }
  return false;
}

std::optional<focus::Subnet> subnet_in(Config& config, const std::string& written) {
  const std::string text = typed::plain(written);
  const std::optional<focus::Subnet> subnet = focus::Subnet::parse(text);
  if (!subnet) return subnet;
  if (has_host_bits(*subnet)) {
    config.warn(fmt::format(
        "{} stands for every address that has its first {} bits. For the one address, leave out /{}", text,
        subnet->bits, subnet->bits));
  } else if (text.find('/') == std::string::npos && (text.ends_with(".0") || text.ends_with("::"))) {
    config.warn(fmt::format("{0} is read as one address. For a network add its length, as in {0}/{1}", text,
                            subnet->network.is_v6() ? 64 : 24));
  }
  return subnet;
}

}  // namespace

std::vector<focus::Subnet> to_subnets(Config& config, Values values) {
  std::vector<focus::Subnet> subnets;
  for (const std::string& value : split_at_commas(values)) {
    const std::optional<focus::Subnet> subnet = subnet_in(config, value);
    if (!subnet) expected("a network, such as 10.0.0.0/8 or fd00::/8", value);
    subnets.push_back(*subnet);
  }
  return subnets;
}

void set_destinations(Config& config, Values values) {
  focus::DialOutSettings& settings = config.focus.dial_out;
  settings.networks.clear();
  settings.hosts.clear();
  for (const std::string& written : split_at_commas(values)) {
    const std::string value = sip::lowercase(typed::plain(written));
    const std::string wildcard = value.starts_with("*.") ? "*." : "";
    if (const std::optional<focus::Subnet> subnet = subnet_in(config, value)) {
      settings.networks.push_back(*subnet);
    } else if (value == "*" || value == "tel:" || value == "urn:") {
      settings.hosts.push_back(value);
    } else if (const std::optional<std::string> host = host_name_in(value.substr(wildcard.size()))) {
      settings.hosts.push_back(wildcard + *host);
      // A URI in the file may have the closing dot too.
      if (value != settings.hosts.back()) settings.hosts.push_back(value);
      if (value == "tel" || value == "urn")
        config.warn(fmt::format("{0} is taken as a host. For such URIs, write {0}: with its colon", value));
    } else {
      expected("a network, a host name, *.DOMAIN, tel: or urn:", written);
    }
  }
  // An empty list allows nothing, unlike none at all.
  if (values.empty()) settings.hosts.emplace_back("invalid");
}

}  // namespace tercet::config

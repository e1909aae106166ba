#include "control/net/locator.hpp"

#include <algorithm>
#include <cmath>
#include <random>

namespace tercet::net {
namespace {

using sip::Transport;

struct Service {
  Transport transport;
  std::string_view naptr;
  std::string_view srv;
};
constexpr std::array<Service, 3> kServices{{{Transport::udp, "SIP+D2U", "_sip._udp."},
                                            {Transport::tcp, "SIP+D2T", "_sip._tcp."},
                                            {Transport::tls, "SIPS+D2T", "_sips._tcp."}}};
constexpr std::size_t kMaxServers = 8;

/// A name to look up next, and what its result will be used with.
struct Step {
  Transport transport;
  std::string name;
  std::uint16_t port = 0;
};

/// Runs `query` for all steps at once, and gives the results in the order of the steps.
template <class Record>
void gather(const std::function<void(const std::string&, Dns::Done<Record>)>& query,
            const std::vector<Step>& steps,
            const std::function<void(std::vector<std::vector<Record>>)>& done) {
  const auto results = std::make_shared<std::vector<std::vector<Record>>>(steps.size());
  const auto left = std::make_shared<std::size_t>(steps.size());
  if (steps.empty()) done({});
  for (std::size_t i = 0; i < steps.size(); ++i) {
    query(steps[i].name, [=](std::vector<Record> records) {
      (*results)[i] = std::move(records);
      if (--*left == 0) done(std::move(*results));
    });
  }
}

class Search : public std::enable_shared_from_this<Search> {
 public:
  Search(Dns& dns, std::string host, Transport fallback, std::uint64_t seed, Dns::Done<sip::Flow> done)
      : dns_(dns),
        host_(std::move(host)),
        fallback_(fallback),
        listed_(!dns.in_hosts_file(host_).empty()),
        random_(seed),
        done_(std::move(done)) {}

  void by_naptr() {
    dns_.naptr(host_, listed_, [self = shared_from_this()](std::vector<Dns::Naptr> records) {
      self->on_naptr(std::move(records));
    });
  }

  void by_srv(const std::vector<Step>& services) {
    const auto query = [this](const std::string& name, auto done) {
      dns_.srv(name, listed_, std::move(done));
    };
    gather<Dns::Srv>(query, services, [self = shared_from_this(), services](auto results) {
      self->on_srv(services, std::move(results));
    });
  }

  void by_address(const std::vector<Step>& servers) {
    gather<Address>(std::bind_front(&Dns::addresses, &dns_), servers,
                    [self = shared_from_this(), servers](const auto& results) {
                      std::vector<sip::Flow> flows;
                      for (std::size_t i = 0; i < results.size(); ++i) {
                        // The certificate must name the domain that was dialled, not the server that DNS led
                        // to.
                        for (const Address& address : results[i])
                          flows.push_back({.transport = servers[i].transport,
                                           .remote = address.with_port(servers[i].port),
                                           .host = self->host_});
                      }
                      self->done_(std::move(flows));
                    });
  }

 private:
  [[nodiscard]] bool allows(const Service& service) const {
    return fallback_ != Transport::tls || service.transport == Transport::tls;
  }

  void on_naptr(std::vector<Dns::Naptr> records) {
    std::ranges::stable_sort(
        records, {}, [](const Dns::Naptr& record) { return std::pair(record.order, record.preference); });
    std::vector<Step> services;
    for (const Dns::Naptr& record : records) {
      for (const Service& service : kServices) {
        if (allows(service) && sip::same(record.service, service.naptr))
          services.push_back({service.transport, record.replacement});
      }
    }
    const bool none = services.empty();
    for (const Service& service : kServices) {
      if (none && allows(service)) services.push_back({service.transport, std::string(service.srv) + host_});
    }
    by_srv(services);
  }

  void on_srv(const std::vector<Step>& services, std::vector<std::vector<Dns::Srv>> results) {
    std::vector<Step> servers;
    bool any_record = false;
    for (std::size_t i = 0; i < results.size(); ++i) {
      // By priority, then at random in proportion to weight (RFC 2782).
      std::multimap<std::pair<int, double>, const Dns::Srv*> ordered;
      for (const Dns::Srv& record : results[i]) {
        ordered.emplace(
            std::pair(record.priority, std::exponential_distribution<>(record.weight + 0.01)(random_)),
            &record);
      }
      for (const auto& [rank, record] : ordered) {
        any_record = true;
        const bool offered = !record->host.empty() && record->host != ".";
        if (offered && servers.size() < kMaxServers)
          servers.push_back({services[i].transport, record->host, record->port});
      }
    }
    if (!any_record) servers.push_back({fallback_, host_, sip::default_port(fallback_)});
    by_address(servers);
  }

  Dns& dns_;
  std::string host_;
  Transport fallback_;
  bool listed_;  ///< The hosts file has the host, so there is somewhere to go without DNS.
  std::mt19937_64 random_;
  Dns::Done<sip::Flow> done_;
};

}  // namespace

void locate(const sip::Uri& uri, const std::function<Dns&()>& dns, std::uint64_t seed,
            Dns::Done<sip::Flow> done) {
  const std::string_view asked = uri.parameters.get("transport");
  const auto* service = std::ranges::find_if(
      kServices, [&](const Service& each) { return sip::same(asked, sip::name_of(each.transport)); });
  if (!uri.is_sip() || (!asked.empty() && service == kServices.end())) {
    done({});
    return;
  }
  if (asked.empty()) service = kServices.begin();
  if (uri.scheme == "sips") service = &kServices.back();

  const Transport transport = service->transport;
  const std::string host(uri.parameters.has("maddr") ? uri.parameters.get("maddr") : uri.host);
  if (const auto address =
          Address::from_host(host, uri.port != 0 ? uri.port : sip::default_port(transport))) {
    done({{.transport = transport, .remote = *address, .host = uri.host}});
    return;
  }
  const auto search = std::make_shared<Search>(dns(), host, transport, seed, std::move(done));
  if (uri.port != 0 || host == "localhost") {
    search->by_address({{transport, host, uri.port != 0 ? uri.port : sip::default_port(transport)}});
  } else if (!asked.empty()) {
    search->by_srv({{transport, std::string(service->srv) + host}});
  } else {
    search->by_naptr();
  }
}

}  // namespace tercet::net

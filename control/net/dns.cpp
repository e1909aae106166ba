#include "control/net/dns.hpp"

namespace tercet::net {

/// One question, put to the servers in their order without waiting for any to time out.
template <class Record>
class Dns::Race : public std::enable_shared_from_this<Race<Record>> {
 public:
  Race(Dns& dns, std::string name, NameServer::Reply<Record> reply)
      : servers_(dns.servers_), name_(std::move(name)), reply_(std::move(reply)), head_start_(dns.timers_) {}

  void ask_next() {
    const auto self = this->shared_from_this();
    const std::size_t index = asked_++;
    Server& server = servers_[index];
    if (asked_ < servers_.size()) {
      head_start_.start(server.silent ? 0s : kHeadStart, [this, &server] {
        server.silent = true;
        ask_next();
      });
    } else {
      head_start_.stop();
    }
    server.link.ask(name_, NameServer::Reply<Record>([self, index](DnsAnswer<Record> answer) {
                      self->on_answer(index, std::move(answer));
                    }));
  }

 private:
  void on_answer(std::size_t index, DnsAnswer<Record> answer) {
    if (answer.definite) servers_[index].silent = false;
    // Without an address the request fails, so an earlier server that may know one is worth its time-out.
    const bool doubtful = std::is_same_v<Record, Address> && answer.records.empty() && failed_ < index;
    denied_ = denied_ || (answer.definite && doubtful);
    if (answer.definite && !doubtful) {
      head_start_.stop();
      // An earlier server that was only slow may know names that the later ones do not.
      if (winner_ && (index > *winner_ || answer.records.empty())) return;
      winner_ = index;
      reply_(std::move(answer));
    } else if (++failed_ == servers_.size()) {
      reply_({.definite = denied_});
    } else if (!winner_ && asked_ < servers_.size()) {
      ask_next();
    }
  }

  std::deque<Server>& servers_;
  std::string name_;
  NameServer::Reply<Record> reply_;
  sip::Timer head_start_;
  std::size_t asked_ = 0;
  std::size_t failed_ = 0;
  bool denied_ = false;
  std::optional<std::size_t> winner_;
};

template <class Record>
typename DnsCache<Record>::Ask Dns::asker() {
  return [this](const std::string& name, NameServer::Reply<Record> reply) {
    std::make_shared<Race<Record>>(*this, name, std::move(reply))->ask_next();
  };
}

Dns::Dns(rtp::Loop& loop, sip::Timers& timers, const std::vector<Address>& servers)
    : timers_(timers),
      naptr_(timers, outage_, true, asker<Naptr>()),
      srv_(timers, outage_, true, asker<Srv>()),
      addresses_(timers, outage_, false, asker<Address>()),
      hosts_(loop, timers, std::nullopt) {
  for (const Address& address : servers.empty() ? hosts_.system_servers() : servers)
    servers_.emplace_back(loop, timers, address);
  if (servers_.empty()) throw std::runtime_error("cannot set up DNS: the system names no server");
}

void Dns::naptr(const std::string& name, bool hurry, Done<Naptr> done) {
  naptr_.get(name, hurry, std::move(done));
}

void Dns::srv(const std::string& name, bool hurry, Done<Srv> done) { srv_.get(name, hurry, std::move(done)); }

void Dns::addresses(const std::string& name, Done<Address> done) {
  if (std::vector<Address> listed = in_hosts_file(name); !listed.empty()) {
    done(std::move(listed));
  } else {
    addresses_.get(name, false, std::move(done));
  }
}

std::vector<Address> Dns::in_hosts_file(const std::string& name) {
  std::vector<Address> listed;
  hosts_.ask(
      name.ends_with('.') ? name.substr(0, name.size() - 1) : name,
      NameServer::Reply<Address>([&](DnsAnswer<Address> answer) { listed = std::move(answer.records); }));
  return listed;
}

}  // namespace tercet::net

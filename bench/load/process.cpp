#include "bench/load/process.hpp"

#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <set>
#include <sstream>

#include "rtp/io/socket.hpp"

namespace tercet::load {
namespace {

namespace fs = std::filesystem;

/// The sockets that wait for anybody on a port, named as a descriptor's link names them.
std::set<std::string> listening_sockets(std::uint16_t port) {
  std::set<std::string> sockets;
  for (const char* table : {"udp", "udp6", "tcp", "tcp6"}) {
    std::ifstream file(std::string("/proc/net/") + table);
    std::string line;
    std::getline(file, line);  // The headings.
    while (std::getline(file, line)) {
      std::array<std::string, 10> fields;
      std::istringstream words(line);
      for (std::string& field : fields) words >> field;
      const auto port_in = [](const std::string& address) {
        return std::strtoul(address.c_str() + (address.rfind(':') + 1), nullptr, 16);
      };
      if (port_in(fields[1]) == port && port_in(fields[2]) == 0) sockets.insert("socket:[" + fields[9] + "]");
    }
  }
  return sockets;
}

}  // namespace

std::optional<Usage> usage_of(int pid) {
  clockid_t clock{};
  timespec time{};
  if (clock_getcpuclockid(pid, &clock) != 0 || clock_gettime(clock, &time) != 0) return std::nullopt;
  double size = 0;
  double resident = 0;
  std::ifstream("/proc/" + std::to_string(pid) + "/statm") >> size >> resident;
  return Usage{std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec),
               resident * static_cast<double>(sysconf(_SC_PAGESIZE)) / 1024};
}

std::optional<int> find_listener(const Address& address) {
  if (!address.is_loopback() && !rtp::local_address_towards(address).same_host(address)) return std::nullopt;
  const std::set<std::string> sockets = listening_sockets(address.port());
  std::set<int> owners;
  std::error_code error;
  for (fs::directory_iterator process("/proc", error), end; !sockets.empty() && process != end;
       process.increment(error)) {
    const int pid = std::atoi(process->path().filename().c_str());
    if (pid == 0) continue;
    for (fs::directory_iterator fd(process->path() / "fd", error); fd != end; fd.increment(error)) {
      if (sockets.contains(fs::read_symlink(fd->path(), error))) owners.insert(pid);
    }
  }
  // The cost of one process among several would mislead.
  return owners.size() == 1 ? std::optional(*owners.begin()) : std::nullopt;
}

}  // namespace tercet::load

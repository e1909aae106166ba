#include "rtp/io/port_ledger.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

namespace tercet::rtp {
namespace {

/// Empty unless it is this user's alone: anybody may make a name in shared memory.
Descriptor open_shared(const std::string& name) {
  const std::string path = "/" + name + "-" + std::to_string(geteuid());
  Descriptor file(shm_open(path.c_str(), O_RDWR | O_CREAT, S_IRUSR | S_IWUSR));
  struct stat status{};
  const bool ours = file && fstat(file.get(), &status) == 0 && S_ISREG(status.st_mode) &&
                    status.st_uid == geteuid() && status.st_nlink == 1 &&
                    (status.st_mode & (S_IRWXG | S_IRWXO)) == 0;
  return ours ? std::move(file) : Descriptor();
}

}  // namespace

PortLedger::PortLedger(PortRange range, const std::string& name)
    : first_(range.first_even()),
      entries_(static_cast<std::size_t>(range.pairs())),
      file_(name.empty() ? Descriptor() : open_shared(name)) {
  if (!file_ || pread(file_.get(), entries_.data(), entries_.size() * sizeof(Entry), offset_of(first_)) <= 0)
    return;
  const Duration now = ClockReading().wall;
  for (std::size_t index = 0; index < entries_.size(); ++index) {
    Entry& entry = entries_[index];
    if (entry.freed < Duration()) entry = {};
    if (entry.freed > now) free(static_cast<std::uint16_t>(static_cast<std::size_t>(first_) + 2 * index));
  }
}

Strays PortLedger::take(std::uint16_t port) {
  Entry& entry = entries_[index_of(port)];
  if (ClockReading().wall - entry.freed > kMemory) entry.senders = {};
  entry.freed = kInUse;
  store(port);
  return entry.senders;
}

void PortLedger::free(std::uint16_t port) {
  entries_[index_of(port)].freed = ClockReading().wall;
  store(port);
}

void PortLedger::note(std::uint16_t port, Strays::Mark sender) {
  entries_[index_of(port)].senders.add(sender);
  store(port);
}

void PortLedger::store(std::uint16_t port) {
  // If shared memory is full, calls go on without it.
  if (file_) std::ignore = pwrite(file_.get(), &entries_[index_of(port)], sizeof(Entry), offset_of(port));
}

}  // namespace tercet::rtp

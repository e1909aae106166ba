#include "bench/load/wire.hpp"

#include <linux/sock_diag.h>

namespace tercet::load {
namespace {

constexpr int kReadLimit = 1024;
constexpr std::size_t kRtpHeader = 12;
/// A greater jump in the numbers is a new start, and not loss (RFC 3550 §A.1).
constexpr int kMaxDropout = 3000;

bool is_rtp(Bytes bytes) { return bytes.size() >= kRtpHeader && bytes[0] >> 6 == 2 && !rtp::is_rtcp(bytes); }

std::uint32_t overflows_of(const rtp::UdpSocket& socket) {
  std::array<std::uint32_t, SK_MEMINFO_VARS> figures{};
  socklen_t size = sizeof figures;
  getsockopt(socket.fd(), SOL_SOCKET, SO_MEMINFO, figures.data(), &size);
  return figures[SK_MEMINFO_DROPS];
}

}  // namespace

Wiring::Wiring(rtp::Loop& its_loop, const Plan& its_plan, Tally& its_tally)
    : loop(its_loop),
      plan(its_plan),
      tally(its_tally),
      ports(its_plan.ports),
      batch(rtp::make_batch_io(rtp::IoMode::automatic, static_cast<std::size_t>(its_plan.streams()))) {}

void Wiring::flush() {
  for (; !delayed.empty() && delayed.begin()->first <= now; delayed.erase(delayed.begin()))
    delayed.begin()->second.wire->transmit(delayed.begin()->second.bytes);
  batch->flush();
  bursts.flush();
}

Wire::Wire(Wiring& wiring, rtp::SocketPair sockets, const rtp::Session::Setup& setup, std::uint64_t seed)
    : wiring_(wiring),
      tally_(wiring.tally.media[setup.medium]),
      is_video_(setup.medium == rtp::Medium::video),
      sockets_(std::move(sockets)),
      slot_(wiring.batch->add(sockets_.rtp, *this)),
      outgoing_random_(seed),
      incoming_random_(~seed),
      session_(setup, *this, wiring.traffic) {}

Wire::~Wire() {
  wiring_.overflows += overflows_of(sockets_.rtp);
  std::erase_if(wiring_.delayed, [this](const auto& entry) { return entry.second.wire == this; });
  wiring_.flush();
  wiring_.batch->remove(slot_);
  wiring_.ports.release(sockets_.port);
}

void Wire::configure(const rtp::StreamConfig& config, Time now) {
  wiring_.flush();
  sockets_.rtp.connect(config.path.rtp);
  session_.configure(config, now);
  if (rtcp_watch_) return;
  rtcp_watch_ = rtp::Handle::readable(wiring_.loop, sockets_.rtcp.fd(), [this] {
    read();  // A report must not overtake the packets that it counts.
    reading_ = rtp::Channel::rtcp;
    sockets_.rtcp.drain(*this, {}, kReadLimit);
    reading_ = rtp::Channel::rtp;
    wiring_.flush();
  });
}

void Wire::read() {
  const rtp::ClockReading clocks;
  wiring_.now = clocks.now;
  sockets_.rtp.drain(*this, clocks, kReadLimit);
  if (session_.deadline() <= clocks.now) session_.advance(clocks.now);
}

void Wire::transmit(Bytes bytes) {
  if (is_video_) {
    wiring_.bursts.send(sockets_.rtp, bytes, sockets_.rtp.peer());
  } else {
    wiring_.batch->send(slot_, bytes, sockets_.rtp.peer());
  }
}

void Wire::send(rtp::Channel channel, Bytes bytes, const Address& to) {
  if (channel == rtp::Channel::rtcp) {
    wiring_.flush();
    sockets_.rtcp.send(bytes, to);
    return;
  }
  if (is_rtp(bytes)) {
    if (drops(outgoing_random_)) return;
    tally_.packets_sent += wiring_.tally.window.holds(wiring_.now) ? 1 : 0;
    if (const Duration jitter = wiring_.plan.jitter; jitter > 0s) {
      const Duration delay(std::uniform_int_distribution<Duration::rep>(0, jitter.count())(outgoing_random_));
      wiring_.delayed.emplace(wiring_.now + delay, Wiring::Delayed{this, {bytes.begin(), bytes.end()}});
      return;
    }
  }
  transmit(bytes);
}

void Wire::count(const rtp::Datagram& datagram) {
  const std::uint16_t sequence = rtp::read16(&datagram.bytes[2]);
  const std::uint32_t ssrc = rtp::read32(&datagram.bytes[8]);
  int step = rtp::ahead(sequence, highest_);
  if (std::exchange(ssrc_, ssrc) != ssrc || std::abs(step) > kMaxDropout) step = 1;
  int lost = 0;
  if (step > 0) {
    highest_ = sequence;
    lost = step - 1;
    gaps_ <<= static_cast<std::size_t>(step);
    for (std::size_t age = 1; std::cmp_less(age, step) && age < gaps_.size(); ++age) gaps_.set(age);
  } else if (const auto age = static_cast<std::size_t>(-step); age < gaps_.size() && gaps_[age]) {
    gaps_.reset(age);
    lost = -1;
  }
  if (!wiring_.tally.window.holds(datagram.arrival)) return;
  ++tally_.packets_received;
  tally_.packets_lost += lost;
}

void Wire::on_datagram(const rtp::Datagram& datagram) {
  if (is_rtp(datagram.bytes)) {
    count(datagram);
    if (drops(incoming_random_)) return;
  }
  session_.receive(reading_, datagram);
}

}  // namespace tercet::load

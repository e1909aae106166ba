#include "control/net/connection.hpp"

#include <uv.h>

namespace tercet::net {
namespace {

constexpr unsigned kKeepAliveSeconds = 60;

TcpHandle make_tcp(rtp::Loop& loop, void* owner) {
  TcpHandle tcp(new uv_tcp_t{});
  uv_tcp_init(loop.raw(), tcp.get());
  tcp->data = owner;
  return tcp;
}

uv_stream_t* stream_of(const TcpHandle& tcp) { return reinterpret_cast<uv_stream_t*>(tcp.get()); }

Address address_of(const TcpHandle& tcp, int (*get)(const uv_tcp_t*, sockaddr*, int*)) {
  sockaddr_in6 raw{};
  int size = sizeof raw;
  get(tcp.get(), reinterpret_cast<sockaddr*>(&raw), &size);
  return Address(reinterpret_cast<sockaddr*>(&raw));
}

struct Write {
  uv_write_t request{};
  std::string bytes;
};

}  // namespace

void TcpCloser::operator()(uv_tcp_s* tcp) const {
  tcp->data = nullptr;  // Callbacks that are still to come find no owner.
  uv_close(reinterpret_cast<uv_handle_t*>(tcp),
           [](uv_handle_t* handle) { delete reinterpret_cast<uv_tcp_t*>(handle); });
}

Connection::Connection(rtp::Loop& loop, sip::Timers& timers, TcpHandle accepted, sip::Flow flow,
                       const TlsContext* tls, Handlers handlers)
    : timers_(timers),
      tcp_(std::move(accepted)),
      flow_(std::move(flow)),
      handlers_(std::move(handlers)),
      timer_(timers),
      outgoing_(!tcp_) {
  if (outgoing_ && flow_.host.empty()) flow_.host = flow_.remote.host();
  if (tls != nullptr) tls_.emplace(*tls, outgoing_ ? flow_.host : "");
  timer_.start(!outgoing_        ? kMessageTime
               : flow_.tentative ? kTentativeConnectTime
                                 : kConnectTime,
               [this] { close("timed out"); });
  if (outgoing_) {
    connect(loop);
  } else {
    tcp_->data = this;
    start_reading();
  }
}

void Connection::connect(rtp::Loop& loop) {
  tcp_ = make_tcp(loop, this);
  auto request = std::make_unique<uv_connect_t>();
  int result = uv_tcp_bind(tcp_.get(), flow_.local.with_port(0).raw(), 0);
  if (result == 0) {
    result =
        uv_tcp_connect(request.get(), tcp_.get(), flow_.remote.raw(), [](uv_connect_t* done, int status) {
          const std::unique_ptr<uv_connect_t> owned(done);
          auto* self = static_cast<Connection*>(done->handle->data);
          if (self == nullptr || self->closing_) return;
          if (status < 0) {
            self->close(uv_strerror(status));
            return;
          }
          if (!self->tls_) self->timer_.stop();
          self->start_reading();
        });
  }
  if (result != 0) {
    close(uv_strerror(result));
    return;
  }
  std::ignore = request.release();
  if (tls_) write(tls_->take_output());
}

void Connection::start_reading() {
  uv_tcp_nodelay(tcp_.get(), 1);
  uv_tcp_keepalive(tcp_.get(), 1, kKeepAliveSeconds);
  const auto allocate = [](uv_handle_t* /*handle*/, std::size_t /*suggested*/, uv_buf_t* buffer) {
    thread_local std::array<char, 65536> storage;
    *buffer = {storage.data(), storage.size()};
  };
  uv_read_start(stream_of(tcp_), allocate, [](uv_stream_t* stream, ssize_t size, const uv_buf_t* buffer) {
    auto* self = static_cast<Connection*>(stream->data);
    if (self == nullptr || size == 0) return;
    if (size < 0) {
      self->close(size == UV_EOF ? "connection closed" : uv_strerror(static_cast<int>(size)));
    } else {
      self->on_bytes({buffer->base, static_cast<std::size_t>(size)});
    }
  });
}

void Connection::on_bytes(std::string_view wire) {
  timers_.set_now(Clock::now());
  std::string plain;
  const bool was_ready = tls_ && tls_->ready();
  const bool alive = !tls_ || tls_->receive(wire, plain);
  if (tls_) {
    write(tls_->take_output());
    flow_.certified = tls_->client_certified();
    if (outgoing_ && !was_ready && tls_->ready() && !closing_) timer_.stop();
  }
  parser_.feed(tls_ ? plain : wire);
  while (!closing_) {
    std::optional<sip::Parsed> parsed = parser_.next();
    if (!parsed) break;
    timer_.stop();
    last_message_ = timers_.now();
    handlers_.on_message(std::move(*parsed), flow_);
  }
  if (parser_.take_ping() && !closing_) {  // RFC 5626 §4.4.1. It shows the connection to be in use.
    if (!parser_.mid_message()) timer_.stop();
    last_message_ = timers_.now();
    send("\r\n");
  }
  if (!alive) close(tls_ ? tls_->failure() : "");
  if (parser_.broken()) close("not SIP, or past a limit");
  if (!closing_ && parser_.mid_message() && !timer_.running())
    timer_.start(kMessageTime, [this] { close("timed out"); });
}

void Connection::send(std::string_view bytes) {
  if (tls_) tls_->send(bytes);
  write(tls_ ? tls_->take_output() : std::string(bytes));
}

void Connection::write(std::string wire) {
  if (closing_) return;
  if (tcp_->write_queue_size + (tls_ ? tls_->waiting() : 0) > kMaxUnsent) {
    close("the peer does not read");
    return;
  }
  if (wire.empty()) return;
  auto job = std::make_unique<Write>(Write{.bytes = std::move(wire)});
  job->request.data = job.get();
  const uv_buf_t buffer{job->bytes.data(), job->bytes.size()};
  const int result =
      uv_write(&job->request, stream_of(tcp_), &buffer, 1,
               [](uv_write_t* done, int /*status*/) { delete static_cast<Write*>(done->data); });
  if (result == 0) {
    std::ignore = job.release();
  } else {
    close(uv_strerror(result));
  }
}

void Connection::close(std::string cause) {
  if (std::exchange(closing_, true)) return;
  uv_read_stop(stream_of(tcp_));
  // Closing with input unread resets the connection, so a refusal gets a moment to arrive first.
  timer_.start(parser_.broken() ? 200ms : 0ms, [this, why = std::move(cause)] {
    const auto on_closed = handlers_.on_closed;
    on_closed(*this, why);
  });
}

TcpListener::TcpListener(rtp::Loop& loop, const Address& address, Accept accept)
    : loop_(loop), tcp_(make_tcp(loop, this)), accept_(std::move(accept)) {
  int result = uv_tcp_bind(tcp_.get(), address.raw(), address.is_v6() ? UV_TCP_IPV6ONLY : 0);
  if (result == 0) {
    result = uv_listen(stream_of(tcp_), SOMAXCONN, [](uv_stream_t* stream, int status) {
      if (status == 0) static_cast<TcpListener*>(stream->data)->accept();
    });
  }
  if (result != 0) throw std::system_error(-result, std::system_category());
  address_ = address_of(tcp_, uv_tcp_getsockname);
}

void TcpListener::accept() {
  TcpHandle socket = make_tcp(loop_, nullptr);
  if (uv_accept(stream_of(tcp_), stream_of(socket)) != 0) return;
  const Address remote = address_of(socket, uv_tcp_getpeername);
  const Address local = address_of(socket, uv_tcp_getsockname);
  if (remote) accept_(std::move(socket), remote, local);
}

}  // namespace tercet::net

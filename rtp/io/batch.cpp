#include "rtp/io/batch.hpp"

namespace tercet::rtp {

std::unique_ptr<BatchIo> make_batch_io(IoMode mode, std::size_t max_sockets) {
  if (mode == IoMode::plain) return make_plain_batch();
  try {
    return make_uring_batch(max_sockets);
  } catch (const std::system_error&) {
    if (mode == IoMode::uring) throw;
    return make_plain_batch();
  }
}

}  // namespace tercet::rtp

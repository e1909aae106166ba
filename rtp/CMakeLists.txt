tercet_needs(openssl openssl)
tercet_needs(srtp libsrtp2)
tercet_needs(uring liburing)

tercet_library(rtp
  SOURCES address.cpp continuity.cpp dtmf.cpp flow_watch.cpp jitter_buffer.cpp latch.cpp mirror.cpp packet.cpp reception.cpp rtcp.cpp
          session.cpp
          secure/ciphers.cpp secure/dtls.cpp secure/protection.cpp secure/srtp.cpp
          text/loss_ledger.cpp text/receiver.cpp text/red.cpp text/send_rate.cpp text/sender.cpp text/source_stream.cpp
          video/payload.cpp video/playout.cpp video/rate_controller.cpp video/receiver.cpp video/send_history.cpp
          video/sender.cpp
          io/batch.cpp io/bursts.cpp io/loop.cpp io/plain_batch.cpp io/port_ledger.cpp io/port_pool.cpp
          io/socket.cpp io/uring_batch.cpp
  PUBLIC codecs
  PRIVATE PkgConfig::openssl PkgConfig::srtp PkgConfig::uring PkgConfig::uv)

tercet_needs(osip libosip2)

tercet_library(control_sip
  SOURCES authenticator.cpp client.cpp dialer.cpp dialog.cpp digest.cpp fields.cpp incoming.cpp message.cpp mime.cpp
          notifier.cpp parser.cpp referrer.cpp registrar.cpp secrets.cpp session.cpp session_offers.cpp session_timer.cpp
          step_down.cpp syntax.cpp timers.cpp tokens.cpp transactions.cpp user_agent.cpp well_formed.cpp
  PUBLIC rtp
  PRIVATE PkgConfig::osip PkgConfig::openssl)

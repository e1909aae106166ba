tercet_library(mixer_tty
  SOURCES dialogue.cpp gateway.cpp line.cpp messages.cpp outbox.cpp packet_order.cpp turn_words.cpp
  PUBLIC mixer_audio mixer_text)

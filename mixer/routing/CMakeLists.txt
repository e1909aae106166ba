tercet_library(mixer_routing SOURCES routes.cpp sound.cpp PUBLIC rtp)

tercet_library(mixer_routing SOURCES routes.cpp PUBLIC rtp)

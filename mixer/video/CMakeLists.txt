tercet_library(mixer_video SOURCES forwarder.cpp PUBLIC mixer_routing)

tercet_library(mixer_routing SOURCES reserved_names.cpp routes.cpp sound.cpp PUBLIC rtp)

tercet_library(mixer_text SOURCES authors.cpp mixer.cpp output.cpp party.cpp turns.cpp PUBLIC mixer_routing)

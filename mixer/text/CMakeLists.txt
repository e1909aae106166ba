tercet_library(mixer_text SOURCES authors.cpp mixer.cpp output.cpp turns.cpp PUBLIC mixer_routing)

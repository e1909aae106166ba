tercet_library(mixer_text SOURCES authors.cpp listening.cpp mixer.cpp output.cpp party.cpp readers.cpp receipts.cpp turns.cpp PUBLIC mixer_routing)

tercet_library(mixer_room SOURCES gateways.cpp room.cpp PUBLIC mixer_audio mixer_text mixer_tty mixer_video)

tercet_library(mixer_room SOURCES room.cpp PUBLIC mixer_audio mixer_text mixer_video)

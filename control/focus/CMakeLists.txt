tercet_library(control_focus SOURCES caller.cpp focus.cpp participant.cpp PUBLIC control_sdp mixer_engine)

tercet_library(mixer_video
  SOURCES attention.cpp camera_limit.cpp keyframe_requests.cpp limits.cpp mixer.cpp planner.cpp sink.cpp source.cpp
  PUBLIC mixer_compose)

find_path(READERWRITERQUEUE_INCLUDE readerwriterqueue/readerwriterqueue.h)
if(NOT READERWRITERQUEUE_INCLUDE)
  message(FATAL_ERROR "Missing library: readerwriterqueue. On Debian 12, scripts/install-deps installs it.")
endif()

tercet_library(mixer_engine
  SOURCES budget.cpp engine.cpp leg_tape.cpp phases.cpp shard.cpp shard_thread.cpp stream_sockets.cpp tape.cpp
          video_worker.cpp
  PUBLIC mixer_room Threads::Threads)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  target_compile_options(mixer_engine PRIVATE -Wno-tsan)  # See spsc_queue.hpp.
endif()

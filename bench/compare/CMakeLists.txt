add_executable(tercet-bare-loop bare_loop.cpp)
target_link_libraries(tercet-bare-loop PRIVATE rtp)

add_executable(tercet-bare-loop bare_loop.cpp)
target_link_libraries(tercet-bare-loop PRIVATE rtp)

add_executable(tercet-tty-receiver tty_receiver.cpp)
target_link_libraries(tercet-tty-receiver PRIVATE mixer_tty)

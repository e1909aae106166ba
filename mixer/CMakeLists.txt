foreach(folder routing audio text tty compose video room engine)
  add_subdirectory(${folder})
endforeach()

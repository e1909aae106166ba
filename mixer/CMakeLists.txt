foreach(folder routing audio text compose video room engine)
  add_subdirectory(${folder})
endforeach()

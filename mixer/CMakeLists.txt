foreach(folder routing audio text video room engine)
  add_subdirectory(${folder})
endforeach()

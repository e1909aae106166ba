foreach(folder sip sdp net focus phone api cli)
  add_subdirectory(${folder})
endforeach()

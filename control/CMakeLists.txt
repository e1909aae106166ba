tercet_needs(json nlohmann_json)

foreach(folder sip sdp net focus services phone console api cli)
  add_subdirectory(${folder})
endforeach()

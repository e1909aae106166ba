tercet_needs(json nlohmann_json)

foreach(folder sip sdp net focus services phone store export console api journal config demo bridge cli)
  add_subdirectory(${folder})
endforeach()

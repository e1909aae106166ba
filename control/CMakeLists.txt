tercet_needs(json nlohmann_json)
tercet_needs(icu icu-uc)

foreach(folder sip typed sdp xml pidf net focus services phone store export console api journal config demo bridge cli)
  add_subdirectory(${folder})
endforeach()

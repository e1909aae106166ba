# The assembler includes each file as it is, so there is nothing to generate when one changes.
file(GLOB pages CONFIGURE_DEPENDS *.html *.css *.js *.svg)
list(APPEND pages ${PROJECT_SOURCE_DIR}/control/api/openapi.json)
foreach(path IN LISTS pages)
  cmake_path(GET path FILENAME name)
  string(MAKE_C_IDENTIFIER "tercet_file_${name}" symbol)
  string(APPEND data "asm(R\"(.pushsection .rodata\n${symbol}: .incbin \"${path}\"\n.byte 0\n.popsection)\");\n"
                     "extern \"C\" __attribute__((visibility(\"hidden\"))) const char ${symbol}[];\n")
  string(APPEND entries "{\"${name}\", ${symbol}}, ")
endforeach()
file(CONFIGURE OUTPUT embedded.cpp CONTENT [[#include "control/console/files.hpp"
${data}
std::span<const tercet::console::File> tercet::console::files() {
  static const File all[] = {${entries}};
  return all;
}
]])
set(embedded ${CMAKE_CURRENT_BINARY_DIR}/embedded.cpp)
set_source_files_properties(${embedded} PROPERTIES OBJECT_DEPENDS "${pages}" SKIP_UNITY_BUILD_INCLUSION ON)

tercet_library(control_console SOURCES files.cpp ${embedded})

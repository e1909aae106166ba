cmake_minimum_required(VERSION 3.25)
project(tercet VERSION 0.1.0 LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()

set(TERCET_SANITIZE "" CACHE STRING "Sanitizers to build with, as for -fsanitize=")
option(TERCET_FUZZ "Instrument everything for libFuzzer, which needs Clang" OFF)
option(TERCET_UNITY "Compile each folder of a target as one file, which is much quicker from cold" ON)
option(TERCET_WERROR "Treat compiler warnings as errors" ON)

add_compile_options(-Wall -Wextra -Wshadow -Wno-missing-field-initializers $<$<BOOL:${TERCET_WERROR}>:-Werror>)
add_compile_definitions($<$<CONFIG:Debug>:_GLIBCXX_ASSERTIONS>)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # GCC 12 reports these inside std::string and std::optional, wrongly (its bugs 105329 and 80635).
  add_compile_options(-Wno-restrict -Wno-maybe-uninitialized)
endif()
if(TERCET_SANITIZE)
  add_compile_options(-fsanitize=${TERCET_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer -O1 -g1)
  add_link_options(-fsanitize=${TERCET_SANITIZE})
endif()

if(TERCET_FUZZ)
  add_compile_options(-fsanitize=fuzzer-no-link)
endif()

find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)

# tercet_needs(NAME MODULE...): finds pkg-config modules as the target PkgConfig::NAME.
function(tercet_needs name)
  pkg_check_modules(${name} QUIET IMPORTED_TARGET GLOBAL ${ARGN})
  if(NOT ${name}_FOUND)
    message(FATAL_ERROR "Missing library: ${ARGN}. On Debian 12, scripts/install-deps installs it.")
  endif()
endfunction()

# tercet_unite(TARGET): names private to a file must then be unique in its folder. Files with macros stay apart.
function(tercet_unite target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${TERCET_UNITY} UNITY_BUILD_MODE GROUP)
  get_target_property(sources ${target} SOURCES)
  foreach(source ${sources})
    cmake_path(ABSOLUTE_PATH source)
    file(STRINGS ${source} macros REGEX "^#(define|undef)")
    cmake_path(GET source PARENT_PATH folder)
    file(RELATIVE_PATH folder ${PROJECT_SOURCE_DIR} ${folder})
    string(MAKE_C_IDENTIFIER ${folder} group)
    if(NOT macros)
      set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
    endif()
  endforeach()
endfunction()

# tercet_library(NAME SOURCES ... [PUBLIC ...] [PRIVATE ...]): the current folder as one library.
# Its include path shows this folder alone, so including a layer that is not linked fails to compile.
function(tercet_library name)
  cmake_parse_arguments(ARG "" "" "SOURCES;PUBLIC;PRIVATE" ${ARGN})
  file(RELATIVE_PATH folder ${PROJECT_SOURCE_DIR} ${CMAKE_CURRENT_SOURCE_DIR})
  set(view ${PROJECT_BINARY_DIR}/include/${name})
  cmake_path(GET folder PARENT_PATH parent)
  file(MAKE_DIRECTORY ${view}/${parent})
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR} ${view}/${folder} SYMBOLIC)
  add_library(${name} STATIC ${ARG_SOURCES})
  target_include_directories(${name} PUBLIC ${view})
  target_link_libraries(${name} PUBLIC ${ARG_PUBLIC} PRIVATE ${ARG_PRIVATE})
  tercet_unite(${name})
endfunction()

tercet_needs(fmt fmt)
tercet_needs(highway libhwy)
tercet_needs(uv libuv)

# AVX-512 units are slow to wake for the few microseconds that a frame needs.
target_compile_definitions(PkgConfig::highway INTERFACE "HWY_DISABLED_TARGETS=(HWY_AVX3|HWY_AVX3_DL)")

add_library(allocator INTERFACE)
if(NOT TERCET_SANITIZE)  # The sanitizers bring their own.
  tercet_needs(jemalloc jemalloc)
  target_link_libraries(allocator INTERFACE -Wl,--push-state,--no-as-needed,-ljemalloc,--pop-state)
endif()

add_subdirectory(codecs)
add_subdirectory(rtp)
add_subdirectory(mixer)
add_subdirectory(control)
add_subdirectory(bench/load)

# These only read flags and files, and build sooner so.
foreach(target control_cli control_config tercet tercet-load)
  target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-O1>)
endforeach()

include(CTest)
if(BUILD_TESTING)
  add_subdirectory(tests)
  add_subdirectory(bench/compare)
  add_subdirectory(bench/micro)
  add_subdirectory(fuzz)
endif()

add_subdirectory(scripts/package)

tercet_needs(gtest gtest_main gmock)
find_package(rapidcheck REQUIRED)

add_subdirectory(support)

file(GLOB_RECURSE unit_tests CONFIGURE_DEPENDS *_test.cpp)
add_executable(tercet-tests ${unit_tests})
target_link_libraries(tercet-tests PRIVATE test_support control_config control_demo load rapidcheck PkgConfig::json PkgConfig::audio_libraries PkgConfig::gtest PkgConfig::highway)
target_compile_options(tercet-tests PRIVATE $<$<CONFIG:Release>:-O1>)  # Much quicker to build.
tercet_unite(tercet-tests)
add_test(NAME unit COMMAND tercet-tests --gtest_brief=1)

if(NOT TERCET_SANITIZE)  # The sanitizers replace the same functions.
  add_executable(tercet-steady-tests steady/steady_state.cpp)
  target_link_libraries(tercet-steady-tests PRIVATE test_support PkgConfig::gtest)
  target_link_options(tercet-steady-tests PRIVATE LINKER:--wrap=pthread_mutex_lock)
  add_test(NAME steady-state COMMAND tercet-steady-tests --gtest_brief=1)
endif()

add_executable(tercet-fault-tests faults/centre.cpp faults/faults.cpp faults/far_end.cpp faults/habits.cpp
                                  faults/handset.cpp faults/handset_line.cpp faults/internet.cpp faults/rooms.cpp
                                  faults/screen.cpp faults/signing.cpp faults/teletype.cpp faults/videophone.cpp)
target_include_directories(tercet-fault-tests PRIVATE ${PROJECT_SOURCE_DIR})
target_link_libraries(tercet-fault-tests PRIVATE test_support control_export PkgConfig::gtest)
tercet_unite(tercet-fault-tests)
add_test(NAME faults COMMAND tercet-fault-tests --gtest_brief=1)

# A program of its own, so that it can be built with ThreadSanitizer without all the rest.
add_executable(tercet-churn-tests steady/churn.cpp)
target_link_libraries(tercet-churn-tests PRIVATE mixer_engine PkgConfig::gtest)
add_test(NAME churn COMMAND tercet-churn-tests --gtest_brief=1)

# Debian's own Python, which is the one that has the packages. The tests mostly wait, so several run at once.
# Chromium takes the cores that the others need to keep time, so it runs apart.
set(pytest /usr/bin/python3 -B -m pytest -q -ra -p no:cacheprovider)
set(e2e ${CMAKE_CURRENT_SOURCE_DIR}/e2e)
add_test(NAME end-to-end COMMAND ${pytest} -n 4 ${e2e} --ignore=${e2e}/test_console.py
                                 --ignore=${e2e}/test_package.py)
add_test(NAME console COMMAND ${pytest} ${e2e}/test_console.py)
set_tests_properties(end-to-end console PROPERTIES ENVIRONMENT TERCET=$<TARGET_FILE:tercet> TIMEOUT 1200)
if(CMAKE_BUILD_TYPE STREQUAL "Release")
  add_test(NAME package COMMAND ${pytest} ${e2e}/test_package.py)
  set_tests_properties(package PROPERTIES ENVIRONMENT TERCET=$<TARGET_FILE:tercet> TIMEOUT 1500)
endif()

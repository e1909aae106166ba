tercet_needs(gtest gtest_main gmock)
find_package(rapidcheck REQUIRED)

add_subdirectory(support)

file(GLOB_RECURSE unit_tests CONFIGURE_DEPENDS *_test.cpp)
add_executable(tercet-tests ${unit_tests})
target_link_libraries(tercet-tests PRIVATE test_support control_cli rapidcheck PkgConfig::audio_libraries PkgConfig::gtest PkgConfig::highway)
target_compile_options(tercet-tests PRIVATE $<$<CONFIG:Release>:-O1>)  # Much quicker to build.
add_test(NAME unit COMMAND tercet-tests --gtest_brief=1)

# Debian's own Python, which is the one that has the packages. The tests mostly wait, so several run at once.
add_test(NAME end-to-end COMMAND /usr/bin/python3 -B -m pytest -q -ra -n 4 -p no:cacheprovider ${CMAKE_CURRENT_SOURCE_DIR}/e2e)
set_tests_properties(end-to-end PROPERTIES ENVIRONMENT TERCET=$<TARGET_FILE:tercet> TIMEOUT 1200)

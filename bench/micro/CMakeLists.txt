tercet_needs(benchmark benchmark)

add_executable(tercet-bench cost.cpp delay.cpp kernels.cpp loopback.cpp room.cpp)
target_link_libraries(tercet-bench PRIVATE test_support benchmark_main PkgConfig::benchmark allocator)

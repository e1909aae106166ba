tercet_needs(benchmark benchmark)

add_executable(tercet-bench kernels.cpp loopback.cpp room.cpp scaling.cpp video.cpp)
target_link_libraries(tercet-bench PRIVATE test_support control_demo benchmark_main PkgConfig::benchmark allocator)
tercet_unite(tercet-bench)

find_package(benchmark CONFIG REQUIRED)
find_package(CURL REQUIRED)

add_executable(trueseed-textbook textbook.cc)
target_link_libraries(trueseed-textbook PRIVATE trueseed_reference)

add_executable(trueseed-kernels kernels.cc ../engine/fixtures.cc)
target_link_libraries(trueseed-kernels PRIVATE trueseed_mechanism trueseed_reference benchmark::benchmark_main GTest::gtest)

add_executable(trueseed-load load.cc)
target_link_libraries(trueseed-load PRIVATE trueseed_client trueseed_grpc_services CURL::libcurl)
trueseed_optimize_lightly(trueseed-kernels trueseed-load)

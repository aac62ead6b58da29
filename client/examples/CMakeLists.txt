add_executable(example-advertiser advertiser.cc)
target_link_libraries(example-advertiser PRIVATE trueseed::client)
add_subdirectory(oracle)

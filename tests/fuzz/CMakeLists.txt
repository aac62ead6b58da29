add_library(trueseed_fuzz_targets STATIC targets.cc)
target_link_libraries(trueseed_fuzz_targets PUBLIC trueseed_readers trueseed_wire)
trueseed_optimize_lightly(trueseed_fuzz_targets)

file(GLOB archives CONFIGURE_DEPENDS corpus/*.tar.xz)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${archives})
file(REMOVE_RECURSE ${CMAKE_CURRENT_BINARY_DIR}/corpus)
foreach(archive ${archives})
  file(ARCHIVE_EXTRACT INPUT ${archive} DESTINATION ${CMAKE_CURRENT_BINARY_DIR}/corpus)
endforeach()

add_executable(fuzz_replay_test replay_test.cc)
target_link_libraries(fuzz_replay_test PRIVATE trueseed_fuzz_targets GTest::gtest_main)
target_compile_definitions(fuzz_replay_test PRIVATE TRUESEED_CORPUS="${CMAKE_CURRENT_BINARY_DIR}/corpus")
gtest_discover_tests(fuzz_replay_test DISCOVERY_MODE PRE_TEST)

# Only Clang has libFuzzer; tests/fuzz/run.sh builds this target.
add_executable(trueseed-fuzz EXCLUDE_FROM_ALL fuzzer.cc)
target_link_libraries(trueseed-fuzz PRIVATE trueseed_fuzz_targets)
target_link_options(trueseed-fuzz PRIVATE -fsanitize=fuzzer)

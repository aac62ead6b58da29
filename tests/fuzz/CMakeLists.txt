add_library(trueseed_fuzz_targets STATIC targets.cc)
target_link_libraries(trueseed_fuzz_targets PUBLIC trueseed_readers trueseed_wire)
trueseed_optimize_lightly(trueseed_fuzz_targets)

add_executable(fuzz_replay_test replay_test.cc)
target_link_libraries(fuzz_replay_test PRIVATE trueseed_fuzz_targets GTest::gtest_main)
target_compile_definitions(fuzz_replay_test PRIVATE TRUESEED_CORPUS="${CMAKE_CURRENT_SOURCE_DIR}/corpus")
gtest_discover_tests(fuzz_replay_test DISCOVERY_MODE PRE_TEST)

# Only Clang has libFuzzer; tests/fuzz/run.sh builds this target.
add_executable(trueseed-fuzz EXCLUDE_FROM_ALL fuzzer.cc)
target_link_libraries(trueseed-fuzz PRIVATE trueseed_fuzz_targets)
target_link_options(trueseed-fuzz PRIVATE -fsanitize=fuzzer)

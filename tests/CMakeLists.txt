find_package(GTest CONFIG REQUIRED)
include(GoogleTest)

# A GoogleTest program of every source in the current folder.
function(trueseed_test name)
  file(GLOB sources CONFIGURE_DEPENDS *.cc)
  add_executable(${name} ${sources})
  target_link_libraries(${name} PRIVATE GTest::gtest_main ${ARGN})
  trueseed_optimize_lightly(${name})
  gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST PROPERTIES TIMEOUT 600)
endfunction()

add_subdirectory(reference)
add_subdirectory(engine)
if(TRUESEED_API)
  add_subdirectory(service)
  add_subdirectory(e2e)
  add_subdirectory(benchmarks)
endif()

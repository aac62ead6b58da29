# Gives trueseed::client, trueseed::proto for the generated stubs alone, and trueseed::oracle.
# With COMPONENTS oracle it gives only the last, and looks for neither gRPC nor protobuf.
include(CMakeFindDependencyMacro)
find_dependency(absl CONFIG)
find_dependency(fmt CONFIG)
find_dependency(OpenSSL)
include(${CMAKE_CURRENT_LIST_DIR}/trueseed-oracle-targets.cmake)
if("${trueseed_FIND_COMPONENTS}" STREQUAL "oracle")
  return()
endif()

if(NOT EXISTS ${CMAKE_CURRENT_LIST_DIR}/trueseed-targets.cmake)
  set(trueseed_FOUND FALSE)
  set(trueseed_NOT_FOUND_MESSAGE "Only the oracle library is installed; ask for COMPONENTS oracle.")
  return()
endif()
enable_language(C) # gRPC's own config needs it
find_dependency(Protobuf)
find_dependency(gRPC CONFIG)
include(${CMAKE_CURRENT_LIST_DIR}/trueseed-targets.cmake)

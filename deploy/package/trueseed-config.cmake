# Gives trueseed::client, and trueseed::proto for the generated stubs alone.
include(CMakeFindDependencyMacro)
enable_language(C) # gRPC's own config needs it
find_dependency(absl CONFIG)
find_dependency(fmt CONFIG)
find_dependency(OpenSSL)
find_dependency(Protobuf)
find_dependency(gRPC CONFIG)
include(${CMAKE_CURRENT_LIST_DIR}/trueseed-targets.cmake)

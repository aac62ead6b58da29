cmake_minimum_required(VERSION 3.25)
project(trueseed VERSION 1.0.0 LANGUAGES C CXX
        DESCRIPTION "Truthful seed assignment for competing advertisers")

# A project that pulls this one in gets only the client and oracle libraries, and needs only their dependencies.
option(TRUESEED_ENGINE "Build the graph, sampling, planning and mechanism code" ${PROJECT_IS_TOP_LEVEL})
option(TRUESEED_API "Build the protos and the client library; with the engine, the programs too" ON)
option(TRUESEED_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(TRUESEED_UNITY "Compile a folder's sources together, which parses the headers once" ON)
option(TRUESEED_WERROR "Treat warnings as errors" OFF)
set(TRUESEED_SANITIZE "" CACHE STRING "A value for -fsanitize, such as address,undefined")

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
include(GNUInstallDirs)

# Fused multiply-adds round differently, which would make a plan depend on the processor.
add_compile_options(-ffp-contract=off -Wall -Wextra -Wno-missing-field-initializers)
# GCC 12 raises these falsely on inlined standard containers.
add_compile_options($<$<CXX_COMPILER_ID:GNU>:-Wno-array-bounds$<SEMICOLON>-Wno-restrict>)
# Fewer garbage collections while GCC parses the large headers.
add_compile_options($<$<CXX_COMPILER_ID:GNU>:--param=ggc-min-heapsize=786432>)
add_compile_definitions(TRUESEED_VERSION="${PROJECT_VERSION}")
include_directories(${PROJECT_SOURCE_DIR})
if(TRUESEED_WERROR)
  add_compile_options(-Werror)
endif()
if(TRUESEED_SANITIZE)
  add_compile_options(-fsanitize=${TRUESEED_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${TRUESEED_SANITIZE})
endif()

# Names in the anonymous namespaces of one target must then differ.
function(trueseed_unite name)
  set_target_properties(${name} PROPERTIES UNITY_BUILD ${TRUESEED_UNITY} UNITY_BUILD_BATCH_SIZE 0)
  # GCC takes an included source for a header.
  target_compile_options(${name} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
endfunction()

# A static library of every source in and below the current folder but main.cc.
function(trueseed_library name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
  list(FILTER sources EXCLUDE REGEX "/main\\.cc$")
  add_library(${name} STATIC ${sources})
  target_link_libraries(${name} PUBLIC ${ARGN})
  trueseed_unite(${name})
endfunction()

# For code off the hot paths. With protobuf's headers, -O3 would double its build time.
function(trueseed_optimize_lightly)
  foreach(target ${ARGN})
    target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-O1>)
  endforeach()
endfunction()

find_package(absl CONFIG REQUIRED)
find_package(fmt CONFIG REQUIRED)
find_package(OpenSSL REQUIRED)

if(TRUESEED_API)
  find_package(Protobuf REQUIRED)
  find_package(gRPC CONFIG REQUIRED)
  add_subdirectory(proto)
endif()
add_subdirectory(server)
if(TRUESEED_API)
  add_subdirectory(client)
endif()
if(PROJECT_IS_TOP_LEVEL)
  add_subdirectory(deploy/package)
endif()
if(TRUESEED_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()

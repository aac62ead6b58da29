# A separate project that uses the client library: from the installed package, or, with
# -DTRUESEED_GIT_URL=URL, from the source.
cmake_minimum_required(VERSION 3.25)
project(consumer LANGUAGES CXX)

if(TRUESEED_GIT_URL)
  include(FetchContent)
  FetchContent_Declare(trueseed GIT_REPOSITORY ${TRUESEED_GIT_URL} GIT_TAG main)
  FetchContent_MakeAvailable(trueseed)
else()
  find_package(trueseed 1.0 CONFIG REQUIRED)
endif()

add_executable(advertiser ../../client/examples/advertiser.cc)
target_link_libraries(advertiser PRIVATE trueseed::client)

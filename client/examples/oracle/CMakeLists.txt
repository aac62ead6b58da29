# A project of its own: copy this folder anywhere, and build it against an installed trueseed.
cmake_minimum_required(VERSION 3.25)
project(nonlinear_selection LANGUAGES CXX)

if(NOT TARGET trueseed::oracle)
  find_package(trueseed 1.0 CONFIG REQUIRED COMPONENTS oracle)
endif()
add_executable(example-oracle main.cc)
target_link_libraries(example-oracle PRIVATE trueseed::oracle)

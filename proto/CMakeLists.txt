set(generated ${CMAKE_CURRENT_BINARY_DIR}/generated)
file(MAKE_DIRECTORY ${generated})
file(GLOB api RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} CONFIGURE_DEPENDS trueseed/v1/*.proto)

# Each generated file has these two static arrays, so in a shared unit they take the file's id.
set(rename_statics [[
#include <google/protobuf/generated_message_reflection.h>
#define TRUESEED_JOIN_(a, b) a##b
#define TRUESEED_JOIN(a, b) TRUESEED_JOIN_(a, b)
#define schemas TRUESEED_JOIN(schemas, TRUESEED_FILE)
#define file_default_instances TRUESEED_JOIN(file_default_instances, TRUESEED_FILE)
]])

# Compiles MESSAGES and SERVICES, which are paths under ROOT, into one library.
function(trueseed_proto_library name type)
  cmake_parse_arguments(PARSE_ARGV 2 arg "" "ROOT" "MESSAGES;SERVICES")
  set(sources)
  foreach(kind MESSAGES SERVICES)
    set(suffix pb)
    set(output --cpp_out=${generated})
    if(kind STREQUAL SERVICES)
      set(suffix grpc.pb)
      set(output --grpc_out=${generated} --plugin=protoc-gen-grpc=$<TARGET_FILE:gRPC::grpc_cpp_plugin>)
    endif()
    foreach(file ${arg_${kind}})
      string(REGEX REPLACE "proto$" "${suffix}" stem ${generated}/${file})
      add_custom_command(OUTPUT ${stem}.cc ${stem}.h
                         COMMAND protobuf::protoc -I ${arg_ROOT} ${output} ${arg_ROOT}/${file}
                         DEPENDS ${arg_ROOT}/${file} VERBATIM)
      list(APPEND sources ${stem}.cc)
    endforeach()
  endforeach()
  add_library(${name} ${type} ${sources})
  target_include_directories(${name} SYSTEM PUBLIC $<BUILD_INTERFACE:${generated}>)
  target_link_libraries(${name} PUBLIC protobuf::libprotobuf)
  target_compile_options(${name} PRIVATE -w)
  set_target_properties(${name} PROPERTIES POSITION_INDEPENDENT_CODE ON)
  trueseed_optimize_lightly(${name})
  if(arg_SERVICES)  # stubs only pass calls on, and most are for styles of call that nothing uses
    target_compile_options(${name} PRIVATE $<$<CONFIG:Release>:-Og>)
  endif()
  if(PROJECT_IS_TOP_LEVEL)  # another project may have a protobuf that this does not fit
    trueseed_unite(${name})
    set_target_properties(${name} PROPERTIES UNITY_BUILD_UNIQUE_ID TRUESEED_FILE
                          UNITY_BUILD_CODE_BEFORE_INCLUDE "${rename_statics}")
  endif()
endfunction()

trueseed_proto_library(trueseed_messages STATIC ROOT ${CMAKE_CURRENT_SOURCE_DIR} MESSAGES ${api})
trueseed_proto_library(trueseed_proto STATIC ROOT ${CMAKE_CURRENT_SOURCE_DIR}
                       SERVICES trueseed/v1/service.proto)
target_link_libraries(trueseed_proto PUBLIC trueseed_messages gRPC::grpc++)
add_library(trueseed::proto ALIAS trueseed_proto)

if(TRUESEED_ENGINE)
  trueseed_proto_library(trueseed_records STATIC ROOT ${CMAKE_CURRENT_SOURCE_DIR}
                         MESSAGES trueseed/storage/v1/records.proto)
  target_link_libraries(trueseed_records PUBLIC trueseed_messages)

  find_path(GRPC_PROTO_DIR grpc/health/v1/health.proto PATHS /usr/share/grpc-proto REQUIRED)
  set(standard grpc/health/v1/health.proto grpc/reflection/v1/reflection.proto
               grpc/reflection/v1alpha/reflection.proto)
  trueseed_proto_library(trueseed_grpc_services STATIC ROOT ${GRPC_PROTO_DIR}
                         MESSAGES ${standard} SERVICES ${standard})
  target_link_libraries(trueseed_grpc_services PUBLIC gRPC::grpc++)
endif()

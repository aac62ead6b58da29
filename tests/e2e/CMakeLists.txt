# Python stubs, so that the tests and benchmarks can call the server without the package.
file(GLOB protos CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/proto/trueseed/v1/*.proto)
set(stubs ${PROJECT_BINARY_DIR}/python)
file(MAKE_DIRECTORY ${stubs})
add_custom_command(
  OUTPUT ${stubs}/trueseed/v1/service_pb2_grpc.py
  COMMAND protobuf::protoc -I ${PROJECT_SOURCE_DIR}/proto --python_out=${stubs} --grpc_out=${stubs}
          --plugin=protoc-gen-grpc=$<TARGET_FILE:gRPC::grpc_python_plugin> ${protos}
  DEPENDS ${protos} VERBATIM)
add_custom_target(python_stubs ALL DEPENDS ${stubs}/trueseed/v1/service_pb2_grpc.py)

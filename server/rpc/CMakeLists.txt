find_package(civetweb CONFIG REQUIRED)
find_package(CLI11 CONFIG REQUIRED)
find_package(prometheus-cpp CONFIG REQUIRED)
find_package(spdlog CONFIG REQUIRED)

trueseed_library(trueseed_rpc trueseed_health trueseed_market trueseed_proto trueseed_reflection
                 absl::time civetweb::civetweb CLI11::CLI11 OpenSSL::SSL prometheus-cpp::pull spdlog::spdlog)
add_executable(trueseed-server main.cc)
# Nothing refers to these descriptors by name, yet reflection and the metrics look them up.
target_link_libraries(trueseed-server PRIVATE trueseed_rpc gRPC::grpc++)
target_sources(trueseed-server PRIVATE $<TARGET_OBJECTS:trueseed_messages>)
trueseed_optimize_lightly(trueseed_rpc trueseed-server)

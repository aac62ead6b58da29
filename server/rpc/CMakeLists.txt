find_package(civetweb CONFIG REQUIRED)
find_package(CLI11 CONFIG REQUIRED)
find_package(prometheus-cpp CONFIG REQUIRED)
find_package(spdlog CONFIG REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_executable(trueseed-server ${sources})
target_link_libraries(trueseed-server PRIVATE trueseed_market trueseed_proto trueseed_grpc_services absl::time
                      civetweb::civetweb CLI11::CLI11 OpenSSL::SSL prometheus-cpp::pull spdlog::spdlog)
# Nothing refers to these descriptors by name, yet reflection and the metrics look them up.
target_sources(trueseed-server PRIVATE $<TARGET_OBJECTS:trueseed_messages>)
trueseed_unite(trueseed-server)
trueseed_optimize_lightly(trueseed-server)

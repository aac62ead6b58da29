find_package(CLI11 CONFIG REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_executable(trueseed-server ${sources})
target_link_libraries(trueseed-server PRIVATE trueseed_http trueseed_proto trueseed_grpc_services CLI11::CLI11
                      OpenSSL::SSL)
trueseed_unite(trueseed-server)
trueseed_optimize_lightly(trueseed-server)

find_package(civetweb CONFIG REQUIRED)
find_package(prometheus-cpp CONFIG REQUIRED)
find_package(spdlog CONFIG REQUIRED)

trueseed_library(trueseed_gate trueseed_market absl::time civetweb::civetweb prometheus-cpp::pull spdlog::spdlog)
# Nothing refers to these descriptors by name, yet the metrics and reflection look them up.
target_sources(trueseed_gate INTERFACE $<TARGET_OBJECTS:trueseed_messages>)
trueseed_optimize_lightly(trueseed_gate)

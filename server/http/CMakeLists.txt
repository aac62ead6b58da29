find_package(Boost 1.74 REQUIRED)
trueseed_library(trueseed_http trueseed_gate Boost::headers OpenSSL::SSL)
trueseed_optimize_lightly(trueseed_http)

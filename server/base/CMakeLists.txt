trueseed_library(trueseed_base absl::cleanup absl::statusor absl::strings absl::time fmt::fmt OpenSSL::Crypto)
set_target_properties(trueseed_base PROPERTIES POSITION_INDEPENDENT_CODE ON)

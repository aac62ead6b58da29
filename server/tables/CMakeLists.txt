find_package(FastFloat CONFIG REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(table_modules REQUIRED IMPORTED_TARGET re2)
trueseed_library(trueseed_tables trueseed_base absl::flat_hash_map absl::flat_hash_set FastFloat::fast_float
                 PkgConfig::table_modules)

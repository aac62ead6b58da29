find_package(EXPAT REQUIRED)
find_package(FastFloat CONFIG REQUIRED)
find_package(LibArchive REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(simdjson CONFIG REQUIRED)
find_package(ZLIB REQUIRED)
pkg_check_modules(reader_modules REQUIRED IMPORTED_TARGET libzstd re2)
trueseed_library(trueseed_readers trueseed_client EXPAT::EXPAT FastFloat::fast_float LibArchive::LibArchive
                 PkgConfig::reader_modules simdjson::simdjson ZLIB::ZLIB)

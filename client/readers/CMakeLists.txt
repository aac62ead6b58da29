find_package(EXPAT REQUIRED)
find_package(LibArchive REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(simdjson CONFIG REQUIRED)
find_package(ZLIB REQUIRED)
pkg_check_modules(reader_modules REQUIRED IMPORTED_TARGET libzstd re2)
trueseed_library(trueseed_readers trueseed_client trueseed_tables EXPAT::EXPAT LibArchive::LibArchive
                 PkgConfig::reader_modules simdjson::simdjson ZLIB::ZLIB)

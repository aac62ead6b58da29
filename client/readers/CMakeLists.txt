find_package(ZLIB REQUIRED)
trueseed_library(trueseed_readers trueseed_client ZLIB::ZLIB)

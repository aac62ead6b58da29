find_package(RocksDB CONFIG REQUIRED)
find_package(ZLIB REQUIRED)
trueseed_library(trueseed_store trueseed_base protobuf::libprotobuf RocksDB::rocksdb-shared ZLIB::ZLIB)
trueseed_optimize_lightly(trueseed_store)

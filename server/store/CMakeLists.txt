find_package(RocksDB CONFIG REQUIRED)
trueseed_library(trueseed_store trueseed_base protobuf::libprotobuf RocksDB::rocksdb-shared)
trueseed_optimize_lightly(trueseed_store)

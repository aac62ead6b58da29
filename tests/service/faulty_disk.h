#pragma once

#include <rocksdb/env.h>

#include <cstdint>
#include <memory>

namespace trueseed {

// The real file system under RocksDB, with faults on demand.
class FaultyDisk {
 public:
  enum class Fault : uint8_t {
    kOnce,     // one write fails; an append leaves half of its bytes
    kFull,     // that write and all later ones find no space, until Heal()
    kLateAck,  // one write happens and yet reports failure
  };

  FaultyDisk();
  ~FaultyDisk();

  rocksdb::Env* env() const { return env_.get(); }

  // Strikes the write after the next `skipped`. Creating, appending, syncing and renaming all
  // count.
  void Arm(Fault fault, int skipped);
  bool struck() const;
  void Heal();

  // From now on nothing reaches the disk. Close the store, and then call PowerOn().
  void PowerOff();

  // Cuts every file back to what was synced.
  void PowerOn();

 private:
  class Files;
  std::shared_ptr<Files> files_;
  std::unique_ptr<rocksdb::Env> env_;
};

}  // namespace trueseed

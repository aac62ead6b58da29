// The store's hold on RocksDB. For use inside server/store only.
#pragma once

#include <absl/functional/function_ref.h>
#include <rocksdb/db.h>
#include <rocksdb/env.h>

#include <atomic>
#include <memory>
#include <mutex>
#include <shared_mutex>
#include <vector>

#include "server/store/data_directory.h"
#include "server/store/store.h"

namespace trueseed {

// RocksDB's status as ours. `action` completes "the store could not ...".
absl::Status FromRocks(const rocksdb::Status& status, std::string_view action);

// RocksDB refuses all writes once one has failed. This reopens it before the next write, as soon as
// the disk takes bytes again, and keeps serving reads meanwhile. Thread-safe.
class Connection {
 public:
  struct Handles {
    ~Handles();
    std::unique_ptr<rocksdb::DB> db;
    std::vector<rocksdb::ColumnFamilyHandle*> families;
    rocksdb::ColumnFamilyHandle* blobs() const { return families[1]; }
  };
  using Action = absl::FunctionRef<absl::Status(const Handles&)>;

  static absl::StatusOr<std::unique_ptr<Connection>> Open(const StoreOptions& options);

  // `action` must not call back into the connection.
  absl::Status Read(Action action);
  absl::Status Write(Action action);

  // Like Read(), while no blob is added. A copy lists the files before it measures the log, so it
  // could otherwise hold a record without that record's blob.
  absl::Status Snapshot(Action action) {
    const std::lock_guard lock(ingest_mutex_);
    return Read(action);
  }

  // Adds a finished table file to the blobs.
  absl::Status Ingest(const std::string& table_file);

  absl::Status Settle() { return broken_ ? Recover() : absl::OkStatus(); }
  bool writable() const { return !broken_; }
  const StoreOptions& options() const { return options_; }
  const DataDirectory& directory() const { return *directory_; }
  rocksdb::Env& env() const { return *env_; }
  rocksdb::Options BlobOptions() const;

 private:
  Connection(StoreOptions options, std::unique_ptr<DataDirectory> directory);

  rocksdb::Options RecordOptions() const;
  absl::Status Connect(bool read_only);
  absl::Status Recover();

  const StoreOptions options_;
  const std::unique_ptr<DataDirectory> directory_;
  const std::unique_ptr<rocksdb::Env> env_;
  std::shared_mutex mutex_;  // exclusive to replace handles_
  std::mutex ingest_mutex_;
  std::unique_ptr<Handles> handles_;
  std::atomic<bool> broken_ = false;
};

}  // namespace trueseed

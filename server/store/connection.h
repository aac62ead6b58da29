// The store's hold on RocksDB. For use inside server/store only.
#pragma once

#include <absl/functional/function_ref.h>

#include <atomic>
#include <memory>
#include <mutex>
#include <shared_mutex>

#include "server/store/data_directory.h"
#include "server/store/database.h"
#include "server/store/journal.h"
#include "server/store/ownership.h"
#include "server/store/sealed_files.h"
#include "server/store/store.h"

namespace trueseed {

// RocksDB refuses all writes once one has failed. This reopens it before the next write, as soon as
// the disk takes bytes again, and keeps serving reads meanwhile. Thread-safe.
class Connection {
 public:
  using Action = absl::FunctionRef<absl::Status(const Database&)>;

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

  // One stamped batch of records.
  absl::Status Commit(rocksdb::WriteBatch& batch);

  // Adds a finished table file to the blobs.
  absl::Status Ingest(BlobId blob, const std::string& table_file);

  // DATA_LOSS if a log or the manifest on disk differs from what was written. A log's content is
  // still in memory, and is then written out as a table.
  absl::Status CheckFiles();

  // Null if the store keeps none.
  Journal* journal() const { return journal_.get(); }

  // Starts the journal again from the logs as they are now.
  absl::Status RestartJournal();

  // Leave to read or change the backup directory. It needs no room there, so a full one can be
  // freed.
  absl::StatusOr<Permit> AskForBackups();

  absl::Status Settle() { return broken_ ? Recover() : absl::OkStatus(); }
  bool writable() const { return !broken_; }
  const StoreOptions& options() const { return options_; }
  const DataDirectory& directory() const { return *directory_; }
  rocksdb::Env& env() const { return *env_; }

 private:
  Connection(StoreOptions options, std::unique_ptr<DataDirectory> directory);

  // Both return the logs that the opening took in, and deleted.
  absl::StatusOr<Logs> Connect(bool read_only);
  absl::StatusOr<Logs> Start();
  absl::Status Recover();
  absl::Status Migrate();

  // These need `history_mutex_`.
  absl::StatusOr<Permit> Ask(const Database& database, StoreHistory history);
  absl::Status WriteHistory(const Database& database, const std::string& journal,
                            const std::optional<Succession>& next);
  absl::Status LeaveJournal(const Database& database, const StoreHistory& history);

  absl::Status AttachJournal(const Database& database, Logs earlier);

  const StoreOptions options_;
  const std::unique_ptr<DataDirectory> directory_;
  const std::unique_ptr<Journal> journal_;
  const std::unique_ptr<Ownership> ownership_;  // null when journal_ is
  const std::shared_ptr<SealedFiles> files_;
  const std::unique_ptr<rocksdb::Env> env_;
  std::shared_mutex mutex_;  // exclusive to replace database_
  std::mutex ingest_mutex_;
  std::unique_ptr<Database> database_;
  std::atomic<bool> broken_ = false;
  std::atomic<bool> replaced_ = false;  // another copy of the store has gone on
  std::mutex history_mutex_;            // taken after mutex_
  bool has_attached_ = false;           // since the opening
};

}  // namespace trueseed

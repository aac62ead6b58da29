#pragma once

#include <filesystem>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "server/store/guarded_worker.h"
#include "server/store/journal_folder.h"
#include "server/store/sealed_files.h"
#include "server/store/store.h"

namespace trueseed {

// Copies a store's logs and blobs to the backup directory, before a change is acknowledged. It
// never fails a change: at its first fault it stops until the next Attach(). Thread-safe.
class Journal {
 public:
  explicit Journal(const JournalOptions& options);

  // Goes on from `logs`, which must end where the next Append() starts.
  absl::Status Attach(const std::string& name, std::shared_ptr<const DirectoryLock> lock,
                      Logs logs);

  // Gives `cause` as the reason why it is not attached, and returns status().
  absl::Status Stop(const absl::Status& cause);

  // Null unless it is attached.
  std::shared_ptr<const DirectoryLock> lock() const;

  void Append(const std::string& log, std::string_view bytes);

  // Copies a blob's table file, and then runs `ingest`, which may delete that file.
  absl::Status AddBlob(BlobId blob, const std::filesystem::path& table_file,
                       absl::FunctionRef<absl::Status()> ingest);
  void DropBlob(BlobId blob);

  // Drops the copies that a crash or a fault left behind. No blob may be on its way in.
  void KeepOnly(const std::vector<BlobId>& blobs);

  // OK if all since the last Attach() is in the journal, as far as is known without I/O.
  absl::Status status() const;

  // Looks at the disk first.
  absl::Status Check();

 private:
  std::shared_ptr<JournalFolder> Attached() const;
  std::filesystem::path Path() const;
  void Remove(const std::filesystem::path& file);
  void Settle(const std::shared_ptr<JournalFolder>& folder, const absl::Status& outcome);
  absl::Status CopyBlob(const std::filesystem::path& from, const std::filesystem::path& to);

  const std::filesystem::path journals_;
  rocksdb::Env& env_;
  mutable std::mutex mutex_;
  std::shared_ptr<JournalFolder> folder_;  // null after a fault
  std::filesystem::path path_;
  absl::Status status_;
  GuardedWorker log_worker_;
  GuardedWorker blob_worker_;  // apart, so that no report waits for a graph
};

}  // namespace trueseed

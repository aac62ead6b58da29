#pragma once

#include <absl/functional/function_ref.h>
#include <rocksdb/file_system.h>

#include <filesystem>
#include <functional>
#include <map>
#include <mutex>
#include <optional>
#include <string>

#include "server/store/seal.h"

namespace trueseed {

using Logs = std::map<std::string, std::string>;  // the content of write-ahead logs, by file name

// The file system under one database. It keeps the seal of the two kinds of file that grow, logs
// and manifests. Tables need none, as RocksDB knows their sizes. Thread-safe.
class SealedFiles final : public rocksdb::FileSystemWrapper {
 public:
  // Gets a log's bytes once they are synced: in order, and before any reader sees their changes.
  using Follower = std::function<void(const std::string& log, std::string_view bytes)>;
  // Hears of each torn write that was cut off the end of a file.
  using OnTornWrite = std::function<void(const std::filesystem::path& file, uint64_t bytes)>;

  SealedFiles(const std::shared_ptr<FileSystem>& files, std::filesystem::path folder,
              OnTornWrite on_torn_write, Follower follower)
      : FileSystemWrapper(files),
        folder_(std::move(folder)),
        on_torn_write_(std::move(on_torn_write)),
        follower_(std::move(follower)) {}

  // Call before each opening, which would take damage for the end of a file and then delete it.
  // Drops torn writes, and returns the logs that the opening will read. DATA_LOSS names the file,
  // with nothing changed.
  absl::StatusOr<Logs> CheckBeforeOpening();

  // Checks the files of the open database, and gives `use` all that the follower was given of its
  // logs. No sync ends meanwhile.
  absl::Status WithCheckedLogs(absl::FunctionRef<absl::Status(Logs)> use);

  const char* Name() const override { return "SealedFiles"; }
  rocksdb::IOStatus NewWritableFile(const std::string& path, const rocksdb::FileOptions& options,
                                    std::unique_ptr<rocksdb::FSWritableFile>* result,
                                    rocksdb::IODebugContext* debug) override;
  rocksdb::IOStatus DeleteFile(const std::string& path, const rocksdb::IOOptions& options,
                               rocksdb::IODebugContext* debug) override;

 private:
  class File;

  absl::StatusOr<Extents> SealedExtents() const;
  absl::StatusOr<Logs> CheckedLogs() const;
  void Synced(const std::string& name, std::string_view bytes);
  rocksdb::IOStatus Unseal(const std::string& name);

  const std::filesystem::path folder_;
  const OnTornWrite on_torn_write_;
  const Follower follower_;
  std::mutex mutex_;
  Extents extents_;
  std::optional<Seal> seal_;  // absent only if the disk was too full to make one
};

}  // namespace trueseed

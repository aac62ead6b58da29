#pragma once

#include <cstdint>
#include <filesystem>
#include <mutex>
#include <vector>

#include "server/store/store.h"

namespace trueseed {

struct BackupFacts {
  uint32_t id = 0;
  int64_t seconds = 0;  // since 1970
  uint64_t bytes = 0;   // of which files shared with other backups are stored once
};

// Backups in one directory, through RocksDB's backup engine. Thread-safe.
class BackupDirectory {
 public:
  explicit BackupDirectory(std::filesystem::path path) : path_(std::move(path)) {}

  // Copies a running store as of one moment, reads the copy back, and then deletes all but the
  // newest `kept` backups.
  absl::StatusOr<BackupFacts> Create(Store& store, int kept, const StopCheck& stop);

  // Oldest first.
  absl::StatusOr<std::vector<BackupFacts>> List();

  // Checks every file against its checksum. Here and below, id 0 is the newest.
  absl::StatusOr<BackupFacts> Verify(uint32_t id);

  // `data_dir` must hold no store.
  absl::StatusOr<BackupFacts> Restore(uint32_t id, const std::filesystem::path& data_dir);

 private:
  const std::filesystem::path path_;
  std::mutex mutex_;
};

}  // namespace trueseed

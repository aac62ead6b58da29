#pragma once

#include <rocksdb/utilities/backup_engine.h>

#include <cstdint>
#include <filesystem>
#include <memory>
#include <vector>

#include "server/base/stop_check.h"
#include "server/store/contents.h"
#include "server/store/journal_reader.h"

namespace trueseed {

// Reads the backups that a directory held when it was opened. For use inside server/store only.
class BackupReader {
 public:
  // A directory that does not exist holds none.
  static absl::StatusOr<BackupReader> Open(const std::filesystem::path& path);

  // Oldest first, without those whose list of files is damaged or names a missing file.
  std::vector<rocksdb::BackupInfo> List() const;
  std::vector<uint32_t> SetAside() const;  // those others

  // With its files. Id 0 is the newest, for which an older one never passes.
  absl::StatusOr<rocksdb::BackupInfo> Find(uint32_t id) const;

  // Opens the backup as a store.
  absl::StatusOr<JournalPlace> PlaceOf(uint32_t id) const;

  absl::Status Inspect(uint32_t id, Contents::Reader read) const;

  // Checks every file against its checksum, and then opens the backup and reads all of it.
  absl::Status Prove(const rocksdb::BackupInfo& backup, const StopCheck& stop) const;

  absl::Status CopyOut(uint32_t id, const std::filesystem::path& folder) const;

 private:
  absl::Status Damaged(uint32_t id, const std::string& cause) const;

  std::filesystem::path path_;
  std::unique_ptr<rocksdb::BackupEngineReadOnly> engine_;
};

}  // namespace trueseed

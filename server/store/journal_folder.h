#pragma once

#include <rocksdb/env.h>

#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "server/store/blob_id.h"
#include "server/store/directory_lock.h"
#include "server/store/seal.h"

namespace trueseed {

// Where a backup directory keeps its journals, a folder each.
inline std::filesystem::path JournalsIn(const std::filesystem::path& backup_dir) {
  return backup_dir / "journal";
}

inline std::filesystem::path BlobIn(const std::filesystem::path& journal, BlobId blob) {
  return journal / fmt::format("{:016x}.blob", blob);
}

// The names of those journals.
std::vector<std::string> ListJournals(const std::filesystem::path& backup_dir);

// Writes the logs of one journal. All is synced when a call returns. One thread at a time.
class JournalFolder {
 public:
  // The folder must exist.
  JournalFolder(rocksdb::Env& env, std::filesystem::path path,
                std::shared_ptr<const DirectoryLock> lock)
      : env_(env), path_(std::move(path)), lock_(std::move(lock)) {}

  // Makes the copy of a log hold just `content`.
  absl::Status Replace(const std::string& log, const std::string& content);

  // `log` is the last one given, or a new one.
  absl::Status Append(const std::string& log, const std::string& bytes);

  // A write to a deleted file succeeds, so this looks the newest log up by its name.
  absl::Status CheckInPlace() const;

  // Where the file system has no locks, another server can begin an epoch beside this one.
  absl::Status CheckIsNewest() const;

  const std::filesystem::path& path() const { return path_; }
  const std::shared_ptr<const DirectoryLock>& lock() const { return lock_; }

 private:
  absl::Status Reseal();

  rocksdb::Env& env_;
  const std::filesystem::path path_;
  const std::shared_ptr<const DirectoryLock> lock_;
  std::string log_;
  Extent extent_;
  std::unique_ptr<rocksdb::WritableFile> file_;
  std::optional<Seal> seal_;
};

}  // namespace trueseed

#pragma once

#include <rocksdb/env.h>

#include <filesystem>
#include <memory>
#include <optional>
#include <string>

#include "server/store/blob_id.h"
#include "server/store/seal.h"

namespace trueseed {

// Where a backup directory keeps its journals, a folder each.
inline std::filesystem::path JournalsIn(const std::filesystem::path& backup_dir) {
  return backup_dir / "journal";
}

inline std::filesystem::path BlobIn(const std::filesystem::path& journal, BlobId blob) {
  return journal / fmt::format("{:016x}.blob", blob);
}

// Writes the logs of one journal. All is synced when a call returns. One thread at a time.
class JournalFolder {
 public:
  JournalFolder(rocksdb::Env& env, std::filesystem::path path)
      : env_(env), path_(std::move(path)) {}
  JournalFolder(const JournalFolder&) = delete;
  JournalFolder& operator=(const JournalFolder&) = delete;
  ~JournalFolder();

  // Creates the folder. Fails if another server writes to any journal beside it.
  absl::Status Claim();

  // Makes the copy of a log hold just `content`.
  absl::Status Replace(const std::string& log, const std::string& content);

  // `log` is the last one given, or a new one.
  absl::Status Append(const std::string& log, const std::string& bytes);

  // A write to a deleted file succeeds, so this looks the newest log up by its name.
  absl::Status CheckInPlace() const;

  const std::filesystem::path& path() const { return path_; }

 private:
  absl::Status Reseal();

  rocksdb::Env& env_;
  const std::filesystem::path path_;
  int lock_ = -1;
  std::string log_;
  Extent extent_;
  std::unique_ptr<rocksdb::WritableFile> file_;
  std::optional<Seal> seal_;
};

}  // namespace trueseed

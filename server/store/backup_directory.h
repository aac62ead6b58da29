#pragma once

#include <cstdint>
#include <filesystem>
#include <mutex>
#include <optional>
#include <vector>

#include "server/store/store.h"

namespace trueseed {

struct BackupFacts {
  uint32_t id = 0;      // its place in the store's history
  int64_t seconds = 0;  // since 1970, by a clock that may have been wrong
  uint64_t bytes = 0;   // of which files shared with other backups are stored once
};

// The backups of a running store, and their journal, in one directory. Each call first makes sure
// that the directory is still the store's own. Thread-safe.
class BackupDirectory {
 public:
  BackupDirectory(Store& store, std::filesystem::path path)
      : store_(store), path_(std::move(path)) {}

  // Copies the store as of one moment, and proves the copy by opening and reading it. Only then,
  // if `kept` is set, deletes the older backups, and the journal from before those that are left.
  absl::StatusOr<BackupFacts> Create(std::optional<int> kept, const StopCheck& stop);

  // Oldest first.
  absl::StatusOr<std::vector<BackupFacts>> List();

  // The ids up to `last`, with those of damaged backups.
  absl::StatusOr<std::vector<uint32_t>> IdsUpTo(uint32_t last);

  // Deletes backups, of which none may be the newest, and then the journal from before those that
  // are left. It needs no free space.
  absl::Status Delete(std::span<const uint32_t> ids);

  // Shows `read` each backup, and `take` each record that a journal has put.
  absl::Status Inspect(absl::FunctionRef<absl::Status(uint32_t id, const Contents& backup)> read,
                       absl::FunctionRef<void(const std::string& journal, std::string_view key,
                                              std::string_view value)>
                           take);

  // Proves a backup again. Id 0 is the newest.
  absl::StatusOr<BackupFacts> Verify(uint32_t id, const StopCheck& stop);

  // OK if the journal leads from the newest backup, or from nothing, to all that the store holds.
  absl::Status CheckJournalIsWhole();

  // Whether the journal takes each change. With `look`, asks the disk.
  absl::Status JournalStatus(bool look) const;
  absl::Status RestartJournal();

 private:
  struct Access;

  absl::StatusOr<Access> Enter();
  absl::Status TrimJournals(bool drop_earlier_epochs);

  Store& store_;
  const std::filesystem::path path_;
  std::mutex mutex_;
};

}  // namespace trueseed

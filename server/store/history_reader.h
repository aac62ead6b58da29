// Reading a backup directory as one history. It changes nothing, so a server may be running there.
#pragma once

#include <absl/functional/function_ref.h>

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

#include "server/store/contents.h"
#include "server/store/history.h"

namespace trueseed {

// A directory that does not exist is empty. One that cannot be read is an error.
absl::StatusOr<DirectoryHistory> ReadDirectoryHistory(const std::filesystem::path& backup_dir);

// Is shown a history in order: whole states where there are backups, and single changes between.
class HistoryVisitor {
 public:
  virtual ~HistoryVisitor() = default;

  // `related` is false for a backup from before directories had owners, if another store may have
  // made it.
  virtual absl::Status VisitBackup(const Contents& backup, bool related) = 0;

  // With no value for a deletion.
  virtual absl::Status VisitChange(std::string_view key, std::optional<std::string_view> value) = 0;
};

// Visits all that can still be read after `start`, through every later epoch and past any damage.
// `backup` is the id of the backup that `start` was reached from, or 0. With no `start`, visits
// all.
absl::Status VisitHistory(const std::filesystem::path& backup_dir,
                          const std::optional<HistoryPoint>& start, uint32_t backup,
                          HistoryVisitor& visitor);

}  // namespace trueseed

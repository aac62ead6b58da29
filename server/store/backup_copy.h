// Making and deleting backups, through RocksDB's backup engine. For use inside server/store only.
#pragma once

#include <cstdint>
#include <filesystem>

#include "server/store/connection.h"

namespace trueseed {

// Returns the id of a new backup that has been opened and read. On an error none is left.
absl::StatusOr<uint32_t> MakeProvenBackup(Connection& store, const std::filesystem::path& path,
                                          const StopCheck& stop);

// Deletes all but the newest `kept` backups. True if there were more.
absl::StatusOr<bool> PurgeBackups(const std::filesystem::path& path, int kept);

// Deletes these backups, damaged or not, and the files that no other one lists.
absl::Status DeleteBackups(const std::filesystem::path& path, std::span<const uint32_t> ids);

}  // namespace trueseed

#pragma once

#include <filesystem>
#include <memory>

#include "server/base/status.h"

namespace trueseed {

// Keeps other servers off a backup directory for as long as it lives.
class DirectoryLock {
 public:
  // NOT_FOUND if there is no such folder, and ALREADY_EXISTS if it is locked.
  static absl::StatusOr<std::shared_ptr<const DirectoryLock>> Take(
      const std::filesystem::path& folder);

  DirectoryLock(const DirectoryLock&) = delete;
  DirectoryLock& operator=(const DirectoryLock&) = delete;
  ~DirectoryLock();

  // False once that path leads elsewhere, as it does after a disk is mounted or unmounted.
  bool IsOn(const std::filesystem::path& folder) const;

 private:
  explicit DirectoryLock(int descriptor) : descriptor_(descriptor) {}

  const int descriptor_;
};

}  // namespace trueseed

#include "server/store/directory_lock.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>

#include "server/base/files.h"

namespace trueseed {

absl::StatusOr<std::shared_ptr<const DirectoryLock>> DirectoryLock::Take(
    const std::filesystem::path& folder) {
  const int descriptor = open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (descriptor < 0) return FileError("open", folder, errno);
  std::shared_ptr<const DirectoryLock> lock(new DirectoryLock(descriptor));
  // Some network file systems have no locks, which is no reason to keep no journal.
  if (flock(descriptor, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
    return AlreadyExists("the folder is locked");
  return lock;
}

DirectoryLock::~DirectoryLock() { close(descriptor_); }

bool DirectoryLock::IsOn(const std::filesystem::path& folder) const {
  struct stat held{};
  struct stat named{};
  return fstat(descriptor_, &held) == 0 && stat(folder.c_str(), &named) == 0 &&
         held.st_dev == named.st_dev && held.st_ino == named.st_ino;
}

}  // namespace trueseed

#include "server/store/journal_folder.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include "server/base/files.h"
#include "server/base/text.h"
#include "server/store/database.h"

namespace trueseed {
namespace {

absl::Status Written(const rocksdb::Status& status) {
  return FromRocks(status, "write its journal");
}

}  // namespace

JournalFolder::~JournalFolder() {
  if (lock_ >= 0) close(lock_);
}

absl::Status JournalFolder::Claim() {
  const std::filesystem::path journals = path_.parent_path();
  RETURN_IF_ERROR(MakePrivateFolder(journals.parent_path()));
  RETURN_IF_ERROR(MakePrivateFolder(journals));
  lock_ = open(journals.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (lock_ < 0) return FileError("open", journals, errno);
  // Some network file systems have no locks, which is no reason to keep no journal.
  if (flock(lock_, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
    return FailedPrecondition(
        "another trueseed-server writes its journal to {}; give each its own --backup-dir",
        Printable(journals.string()));
  }
  RETURN_IF_ERROR(MakePrivateFolder(path_));
  RETURN_IF_ERROR(SyncPath(journals));
  return SyncPath(journals.parent_path());
}

absl::Status JournalFolder::Replace(const std::string& log, const std::string& content) {
  const auto copy = ReadFile(path_ / log);
  // A copy that is equal may still be one whose sync failed.
  RETURN_IF_ERROR(copy.ok() && *copy == content ? SyncPath(path_ / log)
                                                : WritePrivateFile(path_ / log, content));
  RETURN_IF_ERROR(Written(env_.ReopenWritableFile(path_ / log, &file_, {})));
  log_ = log;
  extent_ = {};
  extent_.Add(content);
  return content.empty() ? absl::OkStatus() : Reseal();
}

absl::Status JournalFolder::Append(const std::string& log, const std::string& bytes) {
  if (log != log_) RETURN_IF_ERROR(Replace(log, ""));
  RETURN_IF_ERROR(Written(file_->Append(bytes)));
  RETURN_IF_ERROR(Written(file_->Sync()));
  extent_.Add(bytes);
  RETURN_IF_ERROR(CheckInPlace());
  return Reseal();
}

absl::Status JournalFolder::Reseal() {
  const Extents extents = {{log_, extent_}};
  if (seal_) return seal_->Write(extents, /*sync=*/false);
  ASSIGN_OR_RETURN(seal_, Seal::Create(path_, extents));
  return absl::OkStatus();
}

absl::Status JournalFolder::CheckInPlace() const {
  std::error_code error;
  const std::filesystem::path newest = path_ / log_;
  if (log_.empty() ? exists(newest, error) : file_size(newest, error) == extent_.bytes)
    return absl::OkStatus();
  return DataLoss("{} was moved, deleted or changed", Printable(newest.string()));
}

}  // namespace trueseed

#include "server/store/journal_folder.h"

#include "server/base/files.h"
#include "server/base/text.h"
#include "server/store/database.h"

namespace trueseed {
namespace {

absl::Status Written(const rocksdb::Status& status) {
  return FromRocks(status, "write its journal");
}

}  // namespace

std::vector<std::string> ListJournals(const std::filesystem::path& backup_dir) {
  std::vector<std::string> names;
  std::error_code error;
  for (const std::filesystem::path& path : ListFolder(JournalsIn(backup_dir))) {
    if (is_directory(path, error)) names.push_back(path.filename());
  }
  return names;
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

absl::Status JournalFolder::CheckIsNewest() const {
  for (const std::string& journal : ListJournals(path_.parent_path().parent_path())) {
    if (EpochOf(journal) > EpochOf(path_.filename().string()))
      return Aborted("another server has begun the journal {}", Quoted(journal));
  }
  return absl::OkStatus();
}

}  // namespace trueseed

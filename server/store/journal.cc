#include "server/store/journal.h"

#include <fstream>
#include <set>

#include "server/base/files.h"
#include "server/base/text.h"
#include "server/store/database.h"

namespace trueseed {

Journal::Journal(const JournalOptions& options)
    : journals_(JournalsIn(options.backup_dir)),
      env_(options.env != nullptr ? *options.env : *rocksdb::Env::Default()),
      status_(Unavailable("the journal has not started")),
      log_worker_(options.patience),
      blob_worker_(options.patience) {}

absl::Status Journal::status() const {
  const std::lock_guard lock(mutex_);
  return status_;
}

std::shared_ptr<JournalFolder> Journal::Attached() const {
  const std::lock_guard lock(mutex_);
  return folder_;
}

void Journal::Settle(const std::shared_ptr<JournalFolder>& folder, const absl::Status& outcome) {
  const std::lock_guard lock(mutex_);
  if (outcome.ok() || folder != folder_) return;
  folder_.reset();
  status_ = At("the journal in " + Printable(journals_.string()) + " has stopped", outcome);
}

absl::Status Journal::Stop(const absl::Status& cause) {
  Settle(Attached(), cause);
  return status();
}

std::shared_ptr<const DirectoryLock> Journal::lock() const {
  const auto folder = Attached();
  return folder ? folder->lock() : nullptr;
}

absl::Status Journal::Attach(const std::string& name, std::shared_ptr<const DirectoryLock> lock,
                             Logs logs) {
  Settle(Attached(), Unavailable("it is starting again"));
  const auto folder = std::make_shared<JournalFolder>(env_, journals_ / name, std::move(lock));
  absl::Status outcome;
  // By length first, as a log's number can outgrow its six digits.
  std::set<std::string, decltype(&IdLess)> names(&IdLess);
  for (const auto& [log, content] : logs) names.insert(log);
  for (const std::string& log : names) {
    if (!outcome.ok()) break;
    outcome = log_worker_.Run(
        [folder, log, content = std::move(logs[log])] { return folder->Replace(log, content); });
  }
  Settle(nullptr, outcome);
  const std::lock_guard guard(mutex_);
  if (!outcome.ok()) return status_;
  folder_ = folder;
  path_ = folder->path();
  return status_ = absl::OkStatus();
}

void Journal::Append(const std::string& log, std::string_view bytes) {
  const auto folder = Attached();
  if (!folder) return;
  Settle(folder, log_worker_.Run([folder, log, copy = std::string(bytes)] {
    return folder->Append(log, copy);
  }));
}

absl::Status Journal::Check() {
  if (const auto folder = Attached()) {
    Settle(folder, log_worker_.Run([folder] {
      RETURN_IF_ERROR(folder->CheckInPlace());
      return folder->CheckIsNewest();
    }));
  }
  return status();
}

// In pieces, so that the worker can tell a large file from a disk that hangs.
absl::Status Journal::CopyBlob(const std::filesystem::path& from, const std::filesystem::path& to) {
  constexpr size_t kPieceBytes = 16 << 20;
  constexpr const char* kAction = "copy a graph to its journal";
  const auto copy = std::make_shared<std::unique_ptr<rocksdb::WritableFile>>();
  RETURN_IF_ERROR(blob_worker_.Run([&env = env_, copy, to] {
    return FromRocks(env.NewWritableFile(to, copy.get(), {}), kAction);
  }));
  std::error_code error;
  const auto piece = std::make_shared<std::string>();
  std::ifstream source(from, std::ios::binary);
  for (uint64_t left = file_size(from, error); left > 0; left -= piece->size()) {
    piece->resize(std::min(left, kPieceBytes));
    if (!source.read(piece->data(), std::ssize(*piece))) return FileError("read", from, errno);
    RETURN_IF_ERROR(blob_worker_.Run([copy, piece] {
      RETURN_IF_ERROR(FromRocks((*copy)->Append(*piece), kAction));
      return FromRocks((*copy)->Sync(), kAction);
    }));
  }
  return blob_worker_.Run([to] { return SyncPath(to.parent_path()); });
}

absl::Status Journal::AddBlob(BlobId blob, const std::filesystem::path& table_file,
                              absl::FunctionRef<absl::Status()> ingest) {
  absl::Status copied = status();
  if (copied.ok()) {
    const std::filesystem::path copy = BlobIn(Path(), blob);
    copied = CopyBlob(table_file, copy);
    if (!copied.ok()) Remove(copy);
  }
  absl::Status ingested = ingest();
  // Only now, as a journal that started again in between has not noticed that it lacks the blob.
  if (const auto folder = Attached()) Settle(folder, copied);
  return ingested;
}

std::filesystem::path Journal::Path() const {
  const std::lock_guard lock(mutex_);
  return path_;
}

void Journal::Remove(const std::filesystem::path& file) {
  const absl::Status removed = blob_worker_.Run([file] {
    std::error_code error;
    remove(file, error);
    return absl::OkStatus();
  });
  removed.IgnoreError();  // the next start tries again
}

// A stopped journal has not heard of the deletion, and still needs the blob.
void Journal::DropBlob(BlobId blob) {
  if (status().ok()) Remove(BlobIn(Path(), blob));
}

void Journal::KeepOnly(const std::vector<BlobId>& blobs) {
  if (!status().ok()) return;
  std::set<std::filesystem::path> kept;
  for (const BlobId blob : blobs) kept.insert(BlobIn(Path(), blob));
  for (const std::filesystem::path& file : ListFolder(Path())) {
    const bool known = file.extension() == ".log" || file.filename() == Seal::kName;
    if (!known && !kept.contains(file)) Remove(file);
  }
}

}  // namespace trueseed

#include "server/store/sealed_files.h"

#include "server/base/files.h"
#include "server/base/text.h"
#include "server/store/log_reader.h"
#include "server/store/torn_writes.h"

namespace trueseed {
namespace {

using rocksdb::IODebugContext;
using rocksdb::IOOptions;
using rocksdb::IOStatus;

std::string NameOf(const std::string& path) { return std::filesystem::path(path).filename(); }
bool IsLog(std::string_view name) { return name.ends_with(".log"); }
bool Grows(std::string_view name) { return IsLog(name) || name.starts_with("MANIFEST-"); }

absl::Status Refusal(const absl::Status& damage) {
  if (!absl::IsDataLoss(damage)) return damage;
  return DataLoss(
      "{}. Acknowledged changes may be lost, so the store is left as it is; restore a backup",
      MessageOf(damage));
}

}  // namespace

class SealedFiles::File final : public rocksdb::FSWritableFileOwnerWrapper {
 public:
  File(SealedFiles& files, std::string name, std::unique_ptr<FSWritableFile> file)
      : FSWritableFileOwnerWrapper(std::move(file)), files_(files), name_(std::move(name)) {}

  IOStatus Append(const rocksdb::Slice& data, const IOOptions& options,
                  IODebugContext* debug) override {
    const std::lock_guard lock(mutex_);
    IOStatus status = target()->Append(data, options, debug);
    failed_ = failed_ || !status.ok();
    if (!failed_) unsynced_.append(data.data(), data.size());
    return status;
  }
  IOStatus Append(const rocksdb::Slice& data, const IOOptions& options,
                  const rocksdb::DataVerificationInfo& /*info*/, IODebugContext* debug) override {
    return Append(data, options, debug);
  }
  IOStatus Sync(const IOOptions& options, IODebugContext* debug) override {
    const std::lock_guard lock(mutex_);
    IOStatus status = target()->Sync(options, debug);
    failed_ = failed_ || !status.ok();
    if (!failed_ && !unsynced_.empty()) files_.Synced(name_, std::exchange(unsynced_, {}));
    return status;
  }
  IOStatus Fsync(const IOOptions& options, IODebugContext* debug) override {
    return Sync(options, debug);
  }

 private:
  SealedFiles& files_;
  const std::string name_;
  std::mutex mutex_;
  std::string unsynced_;
  bool failed_ = false;  // what the file holds from there on is unknown
};

absl::StatusOr<Extents> SealedFiles::SealedExtents() const {
  auto sealed = Seal::Read(folder_);
  if (absl::IsDataLoss(sealed.status())) {
    return DataLoss("{}. Deleting that file opens the store unchecked", MessageOf(sealed.status()));
  }
  if (absl::IsNotFound(sealed.status())) {
    std::error_code error;
    const bool was_opened = exists(folder_ / "IDENTITY", error);
    if (!was_opened || !ListLogs(folder_).empty()) return Extents();
    return DataLoss("the write-ahead log, {}/*.log, is missing", Printable(folder_.string()));
  }
  RETURN_IF_ERROR(sealed.status());
  // Each opening starts a manifest. One that the seal does not list comes from a release that keeps
  // no seal, or else CURRENT is damaged, which the opening reports.
  const auto manifest = ReadTrimmedFile(folder_ / "CURRENT");
  if (manifest.ok() && !sealed->contains(*manifest) && !sealed->empty()) {
    std::error_code error;
    if (manifest->starts_with("MANIFEST-") && exists(folder_ / *manifest, error)) return Extents();
    return DataLoss("{} is damaged", Printable((folder_ / "CURRENT").string()));
  }
  return sealed;
}

absl::StatusOr<Logs> SealedFiles::CheckedLogs() const {
  Logs logs;
  for (const auto& [name, extent] : extents_) {
    ASSIGN_OR_RETURN(const std::string content, Seal::ReadChecked(folder_ / name, extent));
    if (IsLog(name)) logs[name] = content.substr(0, extent.bytes);
  }
  return logs;
}

absl::StatusOr<Logs> SealedFiles::CheckBeforeOpening() {
  const std::lock_guard lock(mutex_);
  auto sealed = SealedExtents();
  RETURN_IF_ERROR(Refusal(sealed.status()));
  extents_ = *std::move(sealed);
  RETURN_IF_ERROR(Refusal(CheckedLogs().status()));
  const auto torn = FindTornWrites(folder_, extents_);
  RETURN_IF_ERROR(Refusal(torn.status()));
  for (const TornWrite& write : *torn) {
    RETURN_IF_ERROR(Drop(write));
    if (on_torn_write_) on_torn_write_(write.file, write.bytes);
  }
  Logs logs;
  for (const auto& [number, name] : ListLogs(folder_)) {
    // What a killed server wrote and never synced is about to count as done.
    SyncPath(folder_ / name).IgnoreError();
    ASSIGN_OR_RETURN(logs[name], ReadFile(folder_ / name));
  }
  seal_.reset();
  auto seal = Seal::Create(folder_, extents_);
  if (ReasonOf(seal.status()) == "DISK_FULL") return logs;
  ASSIGN_OR_RETURN(seal_, std::move(seal));
  return logs;
}

absl::Status SealedFiles::WithCheckedLogs(absl::FunctionRef<absl::Status(Logs)> use) {
  const std::lock_guard lock(mutex_);
  ASSIGN_OR_RETURN(Logs logs, CheckedLogs());
  return use(std::move(logs));
}

void SealedFiles::Synced(const std::string& name, std::string_view bytes) {
  const std::lock_guard lock(mutex_);
  // The file's name must be on disk before the seal can ask for it.
  if (!extents_.contains(name)) SyncPath(folder_).IgnoreError();
  extents_[name].Add(bytes);
  // A seal that lags is still true. One that lacked the manifest would count for nothing.
  if (seal_) seal_->Write(extents_, /*sync=*/!IsLog(name)).IgnoreError();
  if (IsLog(name)) follower_(name, bytes);
}

IOStatus SealedFiles::Unseal(const std::string& name) {
  const std::lock_guard lock(mutex_);
  if (extents_.erase(name) == 0 || !seal_) return IOStatus::OK();
  const absl::Status written = seal_->Write(extents_, /*sync=*/true);
  return written.ok() ? IOStatus::OK() : IOStatus::IOError(MessageOf(written));
}

IOStatus SealedFiles::NewWritableFile(const std::string& path, const rocksdb::FileOptions& options,
                                      std::unique_ptr<rocksdb::FSWritableFile>* result,
                                      IODebugContext* debug) {
  const std::string name = NameOf(path);
  if (!Grows(name)) return target()->NewWritableFile(path, options, result, debug);
  IOStatus status = Unseal(name);  // an opening that failed may have used the name
  if (status.ok()) status = target()->NewWritableFile(path, options, result, debug);
  if (status.ok()) *result = std::make_unique<File>(*this, name, std::move(*result));
  return status;
}

IOStatus SealedFiles::DeleteFile(const std::string& path, const IOOptions& options,
                                 IODebugContext* debug) {
  const IOStatus unsealed = Unseal(NameOf(path));
  return unsealed.ok() ? target()->DeleteFile(path, options, debug) : unsealed;
}

}  // namespace trueseed

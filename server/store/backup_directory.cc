#include "server/store/backup_directory.h"

#include <rocksdb/utilities/backup_engine.h>
#include <sys/stat.h>

#include <algorithm>

#include "server/base/files.h"
#include "server/base/text.h"
#include "server/store/connection.h"

namespace trueseed {
namespace {

BackupFacts FactsOf(const rocksdb::BackupInfo& info) {
  return {info.backup_id, info.timestamp, info.size};
}

template <typename Engine>
absl::StatusOr<std::unique_ptr<Engine>> Open(const std::filesystem::path& path) {
  rocksdb::BackupEngineOptions options(path.string());
  options.callback_trigger_interval_size = 1 << 20;
  Engine* engine = nullptr;
  RETURN_IF_ERROR(
      FromRocks(Engine::Open(options, rocksdb::Env::Default(), &engine), "open its backups"));
  return std::unique_ptr<Engine>(engine);
}

absl::StatusOr<rocksdb::BackupInfo> Checked(const rocksdb::BackupEngineReadOnlyBase& engine,
                                            uint32_t id) {
  std::vector<rocksdb::BackupID> corrupt;
  engine.GetCorruptedBackups(&corrupt);
  rocksdb::BackupInfo info;
  const rocksdb::Status found =
      id == 0 ? engine.GetLatestBackupInfo(&info) : engine.GetBackupInfo(id, &info);
  // The newest may be one that the engine has set aside, and an older one must not pass for it.
  for (const uint32_t damaged : corrupt) {
    if (id == 0 ? damaged > info.backup_id : damaged == id)
      return DataLoss("backup {} is damaged; name another", damaged);
  }
  if (found.IsNotFound())
    return NotFound("there is no such backup; `trueseed backup list` shows what there is");
  const rocksdb::Status sound =
      found.ok() ? engine.VerifyBackup(info.backup_id, /*verify_with_checksum=*/true) : found;
  if (sound.ok()) return info;
  return DataLoss("backup {} is damaged; name another ({})", info.backup_id,
                  Printable(sound.ToString()));
}

absl::StatusOr<std::unique_ptr<rocksdb::BackupEngineReadOnly>> OpenToRead(
    const std::filesystem::path& path) {
  std::error_code error;
  if (!std::filesystem::exists(path / "meta", error))
    return NotFound("{} holds no backup", Printable(path.string()));
  return Open<rocksdb::BackupEngineReadOnly>(path);
}

}  // namespace

absl::StatusOr<BackupFacts> BackupDirectory::Create(Store& store, int kept, const StopCheck& stop) {
  const std::lock_guard lock(mutex_);
  std::error_code error;
  if (std::filesystem::create_directories(path_, error)) chmod(path_.c_str(), S_IRWXU);
  if (error) return FileError("create", path_, error.value());
  ASSIGN_OR_RETURN(const auto engine, Open<rocksdb::BackupEngine>(path_));
  rocksdb::CreateBackupOptions options;
  options.progress_callback = [&] {
    if (stop && stop()) engine->StopBackup();
  };
  rocksdb::BackupID id = 0;
  RETURN_IF_ERROR(store.connection().Snapshot([&](const Connection::Handles& handles) {
    return FromRocks(engine->CreateNewBackupWithMetadata(options, handles.db.get(),
                                                         std::to_string(kStoreFormat), &id),
                     "make a backup");
  }));
  const auto info = Checked(*engine, id);
  if (!info.ok()) engine->DeleteBackup(id).PermitUncheckedError();
  RETURN_IF_ERROR(info.status());
  RETURN_IF_ERROR(FromRocks(engine->PurgeOldBackups(kept), "delete old backups"));
  return FactsOf(*info);
}

absl::StatusOr<std::vector<BackupFacts>> BackupDirectory::List() {
  const std::lock_guard lock(mutex_);
  const auto engine = OpenToRead(path_);
  std::vector<BackupFacts> backups;
  if (absl::IsNotFound(engine.status())) return backups;
  RETURN_IF_ERROR(engine.status());
  std::vector<rocksdb::BackupInfo> infos;
  (*engine)->GetBackupInfo(&infos);
  std::ranges::transform(infos, std::back_inserter(backups), FactsOf);
  return backups;
}

absl::StatusOr<BackupFacts> BackupDirectory::Verify(uint32_t id) {
  const std::lock_guard lock(mutex_);
  ASSIGN_OR_RETURN(const auto engine, OpenToRead(path_));
  ASSIGN_OR_RETURN(const rocksdb::BackupInfo info, Checked(*engine, id));
  return FactsOf(info);
}

// The database appears by one rename, so an interrupted restore cannot pass for a store.
absl::StatusOr<BackupFacts> BackupDirectory::Restore(uint32_t id,
                                                     const std::filesystem::path& data_dir) {
  const std::lock_guard lock(mutex_);
  ASSIGN_OR_RETURN(const auto engine, OpenToRead(path_));
  ASSIGN_OR_RETURN(const rocksdb::BackupInfo info, Checked(*engine, id));
  RETURN_IF_ERROR(CheckStoreFormat(info.app_metadata, fmt::format("backup {}", info.backup_id)));
  ASSIGN_OR_RETURN(const auto directory, DataDirectory::Claim(data_dir));
  std::error_code error;
  if (!std::filesystem::is_empty(directory->database(), error)) {
    return FailedPrecondition("{} holds a store already; restore into an empty directory",
                              Printable(data_dir.string()));
  }
  const int format = std::stoi(info.app_metadata);
  RETURN_IF_ERROR(directory->MarkFormatted(format));
  const std::string draft = directory->staging() / "restore.draft";
  RETURN_IF_ERROR(
      FromRocks(engine->RestoreDBFromBackup(info.backup_id, draft, draft), "restore the backup"));
  std::filesystem::rename(draft, directory->database(), error);
  if (error) return FileError("create", directory->database(), error.value());
  RETURN_IF_ERROR(directory->MarkFormatted(format));  // which syncs the rename
  return FactsOf(info);
}

}  // namespace trueseed

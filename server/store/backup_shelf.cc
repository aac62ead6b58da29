#include "server/store/backup_shelf.h"

#include <algorithm>

#include "server/base/text.h"
#include "server/store/data_directory.h"
#include "server/store/database.h"

namespace trueseed {
namespace {

absl::StatusOr<std::unique_ptr<Database>> OpenAsStore(const rocksdb::BackupInfo& backup) {
  return Database::Open(*backup.env_for_open, backup.name_for_open, Database::Mode::kRead);
}

}  // namespace

absl::StatusOr<BackupShelf> BackupShelf::Open(const std::filesystem::path& path) {
  BackupShelf shelf;
  shelf.path_ = path;
  std::error_code error;
  if (!exists(path / "meta", error)) return shelf;
  rocksdb::BackupEngineReadOnly* engine = nullptr;
  RETURN_IF_ERROR(FromRocks(rocksdb::BackupEngineReadOnly::Open(rocksdb::BackupEngineOptions(path),
                                                                rocksdb::Env::Default(), &engine),
                            "open its backups"));
  shelf.engine_.reset(engine);
  return shelf;
}

std::vector<rocksdb::BackupInfo> BackupShelf::List() const {
  std::vector<rocksdb::BackupInfo> backups;
  if (engine_) engine_->GetBackupInfo(&backups);
  return backups;
}

std::vector<uint32_t> BackupShelf::SetAside() const {
  std::vector<uint32_t> ids;
  if (engine_) engine_->GetCorruptedBackups(&ids);
  return ids;
}

absl::Status BackupShelf::Damaged(uint32_t id, const std::string& cause) const {
  return DataLoss("backup {}, whose files {} lists, is damaged ({})", id,
                  Printable((path_ / "meta" / std::to_string(id)).string()), Printable(cause));
}

absl::StatusOr<rocksdb::BackupInfo> BackupShelf::Find(uint32_t id) const {
  if (id == 0) {
    for (const rocksdb::BackupInfo& backup : List()) id = backup.backup_id;
    for (const uint32_t damaged : SetAside()) id = std::max(id, damaged);
  }
  if (id == 0 || !engine_) return NotFound("{} holds no backup", Printable(path_.string()));
  rocksdb::BackupInfo backup;
  const rocksdb::Status found = engine_->GetBackupInfo(id, &backup, /*include_file_details=*/true);
  if (found.IsNotFound())
    return NotFound("there is no such backup; `trueseed backup list` shows what there is");
  if (!found.ok()) return Damaged(id, found.ToString());
  const absl::Status format = CheckStoreFormat(backup.app_metadata, fmt::format("backup {}", id));
  if (absl::IsDataLoss(format)) return Damaged(id, MessageOf(format));
  RETURN_IF_ERROR(format);
  return backup;
}

absl::StatusOr<JournalPlace> BackupShelf::PlaceOf(const rocksdb::BackupInfo& backup) const {
  const auto opened = OpenAsStore(backup);
  const auto name = opened.ok() ? (*opened)->JournalName() : opened.status();
  if (!name.ok()) return Damaged(backup.backup_id, MessageOf(name.status()));
  const Database& copy = **opened;
  JournalPlace place = {*name, copy.db->GetLatestSequenceNumber(), 0, copy.ListBlobs()};
  copy.db->GetIntProperty(rocksdb::DB::Properties::kMinLogNumberToKeep, &place.first_log);
  return place;
}

absl::Status BackupShelf::Inspect(uint32_t id, Contents::Reader read) const {
  ASSIGN_OR_RETURN(const rocksdb::BackupInfo backup, Find(id));
  const auto opened = OpenAsStore(backup);
  return opened.ok() ? read(Contents(**opened)) : Damaged(id, MessageOf(opened.status()));
}

absl::Status BackupShelf::Prove(const rocksdb::BackupInfo& backup, const StopCheck& stop) const {
  const uint32_t id = backup.backup_id;
  const rocksdb::Status copied = engine_->VerifyBackup(id, /*verify_with_checksum=*/true);
  if (!copied.ok()) return Damaged(id, copied.ToString());
  const auto opened = OpenAsStore(backup);
  const absl::Status read = opened.ok() ? (*opened)->ReadAll(stop) : opened.status();
  RETURN_IF_ERROR(CheckStop(stop));
  return read.ok() ? read : Damaged(id, MessageOf(read));
}

absl::Status BackupShelf::CopyOut(uint32_t id, const std::filesystem::path& folder) const {
  return FromRocks(engine_->RestoreDBFromBackup(id, folder, folder), "restore the backup");
}

}  // namespace trueseed

#include "server/store/backup_reader.h"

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

absl::StatusOr<BackupReader> BackupReader::Open(const std::filesystem::path& path) {
  BackupReader reader;
  reader.path_ = path;
  std::error_code error;
  if (!exists(path / "meta", error)) return reader;
  rocksdb::BackupEngineReadOnly* engine = nullptr;
  RETURN_IF_ERROR(FromRocks(rocksdb::BackupEngineReadOnly::Open(rocksdb::BackupEngineOptions(path),
                                                                rocksdb::Env::Default(), &engine),
                            "open its backups"));
  reader.engine_.reset(engine);
  return reader;
}

std::vector<rocksdb::BackupInfo> BackupReader::List() const {
  std::vector<rocksdb::BackupInfo> backups;
  if (engine_) engine_->GetBackupInfo(&backups);
  return backups;
}

std::vector<uint32_t> BackupReader::SetAside() const {
  std::vector<uint32_t> ids;
  if (engine_) engine_->GetCorruptedBackups(&ids);
  return ids;
}

absl::Status BackupReader::Damaged(uint32_t id, const std::string& cause) const {
  return DataLoss("backup {}, whose files {} lists, is damaged ({})", id,
                  Printable((path_ / "meta" / std::to_string(id)).string()), Printable(cause));
}

absl::StatusOr<rocksdb::BackupInfo> BackupReader::Find(uint32_t id) const {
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

absl::StatusOr<JournalPlace> BackupReader::PlaceOf(uint32_t id) const {
  ASSIGN_OR_RETURN(const rocksdb::BackupInfo backup, Find(id));
  const auto opened = OpenAsStore(backup);
  const auto history = opened.ok() ? (*opened)->History() : opened.status();
  if (!history.ok()) return Damaged(backup.backup_id, MessageOf(history.status()));
  const Database& copy = **opened;
  JournalPlace place = {history->now.journal, history->now.sequence, 0, copy.ListBlobs()};
  copy.db->GetIntProperty(rocksdb::DB::Properties::kMinLogNumberToKeep, &place.first_log);
  return place;
}

absl::Status BackupReader::Inspect(uint32_t id, Contents::Reader read) const {
  ASSIGN_OR_RETURN(const rocksdb::BackupInfo backup, Find(id));
  const auto opened = OpenAsStore(backup);
  return opened.ok() ? read(Contents(**opened)) : Damaged(id, MessageOf(opened.status()));
}

absl::Status BackupReader::Prove(const rocksdb::BackupInfo& backup, const StopCheck& stop) const {
  const uint32_t id = backup.backup_id;
  const rocksdb::Status copied = engine_->VerifyBackup(id, /*verify_with_checksum=*/true);
  if (!copied.ok()) return Damaged(id, copied.ToString());
  const auto opened = OpenAsStore(backup);
  const absl::Status read = opened.ok() ? (*opened)->ReadAll(stop) : opened.status();
  RETURN_IF_ERROR(CheckStop(stop));
  return read.ok() ? read : Damaged(id, MessageOf(read));
}

absl::Status BackupReader::CopyOut(uint32_t id, const std::filesystem::path& folder) const {
  return FromRocks(engine_->RestoreDBFromBackup(id, folder, folder), "restore the backup");
}

}  // namespace trueseed

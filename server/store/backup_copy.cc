#include "server/store/backup_copy.h"

#include <absl/cleanup/cleanup.h>
#include <rocksdb/sst_file_reader.h>

#include <fstream>

#include "server/base/files.h"
#include "server/base/text.h"
#include "server/store/backup_shelf.h"

namespace trueseed {
namespace {

namespace fs = std::filesystem;

absl::StatusOr<std::unique_ptr<rocksdb::BackupEngine>> OpenEngine(const fs::path& path,
                                                                  bool share_files = true) {
  rocksdb::BackupEngineOptions options(path);
  options.callback_trigger_interval_size = 1 << 20;
  options.share_table_files = options.share_files_with_checksum = share_files;
  rocksdb::BackupEngine* engine = nullptr;
  RETURN_IF_ERROR(FromRocks(rocksdb::BackupEngine::Open(options, rocksdb::Env::Default(), &engine),
                            "open its backups"));
  return std::unique_ptr<rocksdb::BackupEngine>(engine);
}

// Not by the engine, which would take the files of every backup that it has set aside along.
void Discard(const fs::path& path, uint32_t id) {
  std::error_code error;
  for (const char* folder : {"meta", "private"})
    remove_all(path / folder / std::to_string(id), error);
}

absl::Status Prove(const fs::path& path, uint32_t id, const StopCheck& stop) {
  ASSIGN_OR_RETURN(const BackupShelf shelf, BackupShelf::Open(path));
  ASSIGN_OR_RETURN(const rocksdb::BackupInfo backup, shelf.Find(id));
  return shelf.Prove(backup, stop);
}

bool SameBytes(const fs::path& one, const fs::path& other) {
  std::ifstream first(one, std::ios::binary);
  std::ifstream second(other, std::ios::binary);
  using Bytes = std::istreambuf_iterator<char>;
  return std::equal(Bytes(first), Bytes(), Bytes(second), Bytes());
}

absl::Status CheckTable(Connection& store, const fs::path& file) {
  rocksdb::SstFileReader table(RecordOptions(store.env()));
  rocksdb::Status status = table.Open(file);
  if (status.ok()) status = table.VerifyChecksum();
  std::error_code error;
  if (status.ok() || !exists(file, error)) return absl::OkStatus();
  return WithReason("LIVE_DAMAGE",
                    DataLoss("in the live store: {} is damaged ({})", Printable(file.string()),
                             Printable(status.ToString())));
}

// The engine never copies a shared file twice, so a damaged one would spoil every later backup.
// Copying it again mends the earlier backups too. Fails if neither is sound.
absl::Status MendSharedFiles(Connection& store, const fs::path& path, uint32_t id) {
  ASSIGN_OR_RETURN(const BackupShelf shelf, BackupShelf::Open(path));
  const auto backup = shelf.Find(id);
  if (!backup.ok()) return absl::OkStatus();
  absl::Status live_damage;
  for (const rocksdb::BackupFileInfo& file : backup->file_details) {
    if (file.file_type != rocksdb::kTableFile) continue;
    const fs::path copy = path / file.relative_filename;
    const fs::path live = store.directory().database() / fmt::format("{:06}.sst", file.file_number);
    const absl::Status sound = CheckTable(store, live);
    if (!sound.ok() && !CheckTable(store, copy).ok()) live_damage.Update(sound);
    if (!sound.ok() || SameBytes(live, copy)) continue;
    const fs::path draft = copy.string() + ".tmp";
    std::error_code error;
    if (copy_file(live, draft, fs::copy_options::overwrite_existing, error) && SyncPath(draft).ok())
      rename(draft, copy, error);
  }
  return live_damage;
}

absl::StatusOr<uint32_t> Attempt(Connection& store, const fs::path& path, bool share_files,
                                 const StopCheck& stop) {
  rocksdb::BackupID id = 0;
  {
    ASSIGN_OR_RETURN(const auto engine, OpenEngine(path, share_files));
    rocksdb::CreateBackupOptions options;
    options.progress_callback = [&] {
      if (stop && stop()) engine->StopBackup();
    };
    RETURN_IF_ERROR(store.Snapshot([&](const Database& database) {
      return FromRocks(engine->CreateNewBackupWithMetadata(options, database.db.get(),
                                                           std::to_string(kStoreFormat), &id),
                       "make a backup");
    }));
  }
  absl::Cleanup discard = [&] { Discard(path, id); };
  // A copy of a damaged log can open, and only lack its last changes.
  if (const absl::Status live = store.CheckFiles(); !live.ok())
    return WithReason("LIVE_DAMAGE", live);
  if (const absl::Status proven = Prove(path, id, stop); !proven.ok()) {
    if (!absl::IsDataLoss(proven)) return proven;
    RETURN_IF_ERROR(MendSharedFiles(store, path, id));
    RETURN_IF_ERROR(Prove(path, id, stop));
  }
  std::move(discard).Cancel();
  return id;
}

}  // namespace

absl::StatusOr<uint32_t> MakeProvenBackup(Connection& store, const fs::path& path,
                                          const StopCheck& stop) {
  RETURN_IF_ERROR(MakePrivateFolder(path));
  // Before, too: a damaged log may be gone by the end of the copy.
  RETURN_IF_ERROR(store.CheckFiles());
  auto id = Attempt(store, path, /*share_files=*/true, stop);
  // A new backup takes the checksums of shared files from older ones, whose lists may be damaged.
  if (ReasonOf(id.status()) == "DATA_LOSS") id = Attempt(store, path, /*share_files=*/false, stop);
  if (absl::IsDataLoss(id.status()))
    return DataLoss("no backup was made, and none deleted: {}", MessageOf(id.status()));
  return id;
}

absl::StatusOr<bool> PurgeBackups(const fs::path& path, int kept) {
  ASSIGN_OR_RETURN(const BackupShelf shelf, BackupShelf::Open(path));
  const std::vector<rocksdb::BackupInfo> backups = shelf.List();
  if (std::ssize(backups) <= kept) return false;
  for (const uint32_t id : shelf.SetAside()) {
    if (id < backups[backups.size() - kept].backup_id) Discard(path, id);
  }
  ASSIGN_OR_RETURN(const auto engine, OpenEngine(path));
  RETURN_IF_ERROR(FromRocks(engine->PurgeOldBackups(kept), "delete old backups"));
  return true;
}

}  // namespace trueseed

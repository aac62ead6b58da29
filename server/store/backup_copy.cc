#include "server/store/backup_copy.h"

#include <absl/cleanup/cleanup.h>

#include <algorithm>
#include <fstream>

#include "server/base/files.h"
#include "server/base/text.h"
#include "server/store/backup_reader.h"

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
  ASSIGN_OR_RETURN(const BackupReader backups, BackupReader::Open(path));
  ASSIGN_OR_RETURN(const rocksdb::BackupInfo backup, backups.Find(id));
  return backups.Prove(backup, stop);
}

bool SameBytes(const fs::path& one, const fs::path& other) {
  std::ifstream first(one, std::ios::binary);
  std::ifstream second(other, std::ios::binary);
  using Bytes = std::istreambuf_iterator<char>;
  return std::equal(Bytes(first), Bytes(), Bytes(second), Bytes());
}

// The engine never copies a shared file twice, so a damaged one would spoil every later backup.
// Copying it again mends the earlier backups too. Fails for a table with no sound copy anywhere.
absl::Status MendSharedFiles(Connection& store, const fs::path& path) {
  std::vector<rocksdb::LiveFileMetaData> tables;
  RETURN_IF_ERROR(store.Read([&](const Database& database) {
    database.db->GetLiveFilesMetaData(&tables);
    return absl::OkStatus();
  }));
  const fs::path shared = path / "shared_checksum";
  absl::Status live_damage;
  for (const rocksdb::LiveFileMetaData& table : tables) {
    const fs::path live = store.directory().database() / table.relative_filename;
    const std::string start = live.stem().string() + "_s";
    const std::string end = fmt::format("_{}.sst", table.size);
    const auto is_sound_copy = [&](const fs::path& copy) {
      const std::string name = copy.filename();
      return name.starts_with(start) && name.ends_with(end) && CheckTable(store.env(), copy).ok();
    };
    std::error_code error;
    const auto writer = CheckTable(store.env(), live);
    if (!writer.ok()) {
      if (exists(live, error) && std::ranges::none_of(ListFolder(shared), is_sound_copy))
        live_damage.Update(At("in the live store", writer.status()));
      continue;
    }
    const fs::path copy = shared / fmt::format("{}{}{}", start, *writer, end);
    if (!exists(copy, error) || SameBytes(live, copy)) continue;
    const fs::path temporary = copy.string() + ".tmp";
    if (copy_file(live, temporary, fs::copy_options::overwrite_existing, error) &&
        SyncPath(temporary).ok())
      rename(temporary, copy, error);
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
  RETURN_IF_ERROR(Prove(path, id, stop));
  std::move(discard).Cancel();
  return id;
}

}  // namespace

absl::StatusOr<uint32_t> MakeProvenBackup(Connection& store, const fs::path& path,
                                          const StopCheck& stop) {
  // Before, too: a damaged log may be gone by the end of the copy.
  RETURN_IF_ERROR(store.CheckFiles());
  auto id = Attempt(store, path, /*share_files=*/true, stop);
  if (ReasonOf(id.status()) == "DATA_LOSS") {
    const absl::Status mended = MendSharedFiles(store, path);
    id = mended.ok() ? Attempt(store, path, /*share_files=*/true, stop) : mended;
    // A new backup takes the checksums of shared files from older ones, whose lists may be damaged.
    if (mended.ok() && ReasonOf(id.status()) == "DATA_LOSS")
      id = Attempt(store, path, /*share_files=*/false, stop);
  }
  if (absl::IsDataLoss(id.status()))
    return DataLoss("no backup was made, and none deleted: {}", MessageOf(id.status()));
  return id;
}

absl::Status DeleteBackups(const fs::path& path, std::span<const uint32_t> ids) {
  for (const uint32_t id : ids) Discard(path, id);
  ASSIGN_OR_RETURN(const auto engine, OpenEngine(path));
  return FromRocks(engine->GarbageCollect(), "delete a backup");
}

absl::StatusOr<bool> PurgeBackups(const fs::path& path, int kept) {
  ASSIGN_OR_RETURN(const BackupReader backups, BackupReader::Open(path));
  const std::vector<rocksdb::BackupInfo> sound = backups.List();
  if (std::ssize(sound) <= kept) return false;
  for (const uint32_t id : backups.SetAside()) {
    if (id < sound[sound.size() - kept].backup_id) Discard(path, id);
  }
  ASSIGN_OR_RETURN(const auto engine, OpenEngine(path));
  RETURN_IF_ERROR(FromRocks(engine->PurgeOldBackups(kept), "delete old backups"));
  return true;
}

}  // namespace trueseed

#include "server/store/backup_directory.h"

#include <sys/stat.h>

#include <algorithm>

#include "server/base/files.h"
#include "server/base/text.h"
#include "server/store/backup_copy.h"
#include "server/store/backup_shelf.h"

namespace trueseed {
namespace {

BackupFacts FactsOf(const rocksdb::BackupInfo& info) {
  return {info.backup_id, info.timestamp, info.size};
}

absl::StatusOr<JournalPlace> PlaceOf(const BackupShelf& shelf, uint32_t id) {
  ASSIGN_OR_RETURN(const rocksdb::BackupInfo backup, shelf.Find(id));
  return shelf.PlaceOf(backup);
}

absl::StatusOr<JournalPlace> PlaceOf(Store& store) {
  JournalPlace place;
  RETURN_IF_ERROR(store.connection().Read([&](const Database& database) {
    ASSIGN_OR_RETURN(place.journal, database.JournalName());
    place.sequence = database.db->GetLatestSequenceNumber();
    place.blobs = database.ListBlobs();
    return absl::OkStatus();
  }));
  return place;
}

bool Holds(const JournalPlace& place, BlobId blob) {
  return std::ranges::find(place.blobs, blob) != place.blobs.end();
}

// In seconds since 1970.
int64_t LastWriteIn(const std::filesystem::path& folder) {
  int64_t last = 1;
  for (const std::filesystem::path& file : ListFolder(folder)) {
    if (struct stat facts{}; stat(file.c_str(), &facts) == 0)
      last = std::max<int64_t>(last, facts.st_mtime);
  }
  return last;
}

struct PutWatcher final : rocksdb::WriteBatch::Handler {
  void Put(const rocksdb::Slice& key, const rocksdb::Slice& value) override {
    see(key.ToStringView(), value.ToStringView());
  }

  std::function<void(std::string_view key, std::string_view value)> see;
};

}  // namespace

absl::StatusOr<BackupFacts> BackupDirectory::Create(std::optional<int> kept,
                                                    const StopCheck& stop) {
  const std::lock_guard lock(mutex_);
  ASSIGN_OR_RETURN(const uint32_t id, MakeProvenBackup(store_.connection(), path_, stop));
  if (kept) {
    ASSIGN_OR_RETURN(const bool purged, PurgeBackups(path_, *kept));
    // Otherwise the journals may be another server's.
    if (JournalStatus(/*look=*/false).ok()) RETURN_IF_ERROR(TrimJournals(purged ? INT64_MAX : 0));
  }
  ASSIGN_OR_RETURN(const BackupShelf shelf, BackupShelf::Open(path_));
  ASSIGN_OR_RETURN(const rocksdb::BackupInfo backup, shelf.Find(id));
  return FactsOf(backup);
}

// Each journal keeps what its oldest backup lacks. One with no backup goes by its last write.
absl::Status BackupDirectory::TrimJournals(int64_t orphans_until) {
  ASSIGN_OR_RETURN(const BackupShelf shelf, BackupShelf::Open(path_));
  std::vector<std::filesystem::path> journals = ListFolder(JournalsIn(path_));
  std::error_code error;
  for (const rocksdb::BackupInfo& backup : shelf.List()) {
    if (journals.empty()) break;
    const auto place = PlaceOf(shelf, backup.backup_id);
    if (!place.ok()) continue;
    const std::filesystem::path journal = JournalsIn(path_) / place->journal;
    if (std::erase(journals, journal) == 0) continue;
    const auto logs = ListLogs(journal);
    for (const auto& [number, log] : logs) {
      if (number < place->first_log && number != logs.rbegin()->first) remove(journal / log, error);
    }
    for (const BlobId blob : place->blobs) remove(BlobIn(journal, blob), error);
  }
  ASSIGN_OR_RETURN(const JournalPlace live, PlaceOf(store_));
  for (const std::filesystem::path& journal : journals) {
    if (journal.filename() != live.journal && LastWriteIn(journal) <= orphans_until)
      remove_all(journal, error);
  }
  return absl::OkStatus();
}

absl::StatusOr<std::vector<BackupFacts>> BackupDirectory::List() {
  const std::lock_guard lock(mutex_);
  ASSIGN_OR_RETURN(const BackupShelf shelf, BackupShelf::Open(path_));
  std::vector<BackupFacts> backups;
  std::ranges::transform(shelf.List(), std::back_inserter(backups), FactsOf);
  return backups;
}

absl::StatusOr<std::vector<uint32_t>> BackupDirectory::MadeUntil(int64_t seconds) {
  const std::lock_guard lock(mutex_);
  ASSIGN_OR_RETURN(const BackupShelf shelf, BackupShelf::Open(path_));
  std::vector<uint32_t> ids;
  for (const rocksdb::BackupInfo& backup : shelf.List()) {
    if (backup.timestamp <= seconds) ids.push_back(backup.backup_id);
  }
  const uint32_t last = ids.empty() ? 0 : ids.back();
  std::ranges::copy_if(shelf.SetAside(), std::back_inserter(ids),
                       [&](uint32_t id) { return id < last; });
  std::ranges::sort(ids);
  return ids;
}

absl::Status BackupDirectory::Delete(std::span<const uint32_t> ids, int64_t journals_until) {
  const std::lock_guard lock(mutex_);
  ASSIGN_OR_RETURN(const BackupShelf shelf, BackupShelf::Open(path_));
  const std::vector<rocksdb::BackupInfo> sound = shelf.List();
  for (const uint32_t id : ids) {
    if (const auto found = shelf.Find(id); absl::IsNotFound(found.status())) return found.status();
    if (sound.empty() || id >= sound.back().backup_id)
      return FailedPrecondition("backup {} is the newest; make another before you delete it", id);
  }
  // Otherwise the backups and journals may be another server's.
  RETURN_IF_ERROR(JournalStatus(/*look=*/false));
  RETURN_IF_ERROR(DeleteBackups(path_, ids));
  return TrimJournals(journals_until);
}

absl::Status BackupDirectory::Inspect(
    absl::FunctionRef<absl::Status(uint32_t, const Contents&)> read,
    absl::FunctionRef<void(const std::string&, std::string_view, std::string_view)> take) {
  const std::lock_guard lock(mutex_);
  ASSIGN_OR_RETURN(const BackupShelf shelf, BackupShelf::Open(path_));
  if (const std::vector<uint32_t> damaged = shelf.SetAside(); !damaged.empty())
    return DataLoss("backup {} is damaged and cannot be searched; delete it", damaged[0]);
  for (const rocksdb::BackupInfo& backup : shelf.List()) {
    RETURN_IF_ERROR(shelf.Inspect(backup.backup_id, [&](const Contents& contents) {
      return read(backup.backup_id, contents);
    }));
  }
  LogReader reader;
  for (const std::filesystem::path& journal : ListFolder(JournalsIn(path_))) {
    PutWatcher watcher;
    watcher.see = [&](auto key, auto value) { take(journal.filename(), key, value); };
    for (const auto& [number, log] : ListLogs(journal)) {
      RETURN_IF_ERROR(reader.Read(journal / log, [&](const LoggedBatch& logged) {
        return FromRocks(logged.batch.Iterate(&watcher), "read its journal");
      }));
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<BackupFacts> BackupDirectory::Verify(uint32_t id, const StopCheck& stop) {
  const std::lock_guard lock(mutex_);
  ASSIGN_OR_RETURN(const BackupShelf shelf, BackupShelf::Open(path_));
  ASSIGN_OR_RETURN(const rocksdb::BackupInfo backup, shelf.Find(id));
  RETURN_IF_ERROR(shelf.Prove(backup, stop));
  return FactsOf(backup);
}

absl::Status BackupDirectory::CheckJournalIsWhole() {
  const std::lock_guard lock(mutex_);
  ASSIGN_OR_RETURN(const JournalPlace live, PlaceOf(store_));
  ASSIGN_OR_RETURN(const BackupShelf shelf, BackupShelf::Open(path_));
  auto start = PlaceOf(shelf, 0);
  if (!start.ok() && !absl::IsNotFound(start.status())) return start.status();
  if (!start.ok() || start->journal != live.journal) start = JournalPlace{live.journal};
  ASSIGN_OR_RETURN(const JournalReach reach, FollowJournal(path_, *start));
  RETURN_IF_ERROR(reach.damage);
  const std::filesystem::path journal = JournalsIn(path_) / live.journal;
  if (reach.sequence < live.sequence)
    return DataLoss("{} lacks the latest changes", Printable(journal.string()));
  for (const BlobId blob : live.blobs) {
    absl::Status copied = Holds(*start, blob) ? absl::OkStatus() : CheckBlobIn(journal, blob);
    if (copied.ok()) continue;
    ASSIGN_OR_RETURN(const JournalPlace now, PlaceOf(store_));
    if (Holds(now, blob)) return copied;
  }
  return absl::OkStatus();
}

absl::Status BackupDirectory::JournalStatus(bool look) const {
  Journal* journal = store_.connection().journal();
  if (journal == nullptr) return FailedPrecondition("the store keeps no journal");
  return look ? journal->Check() : journal->status();
}

absl::Status BackupDirectory::RestartJournal() { return store_.connection().RestartJournal(); }

}  // namespace trueseed

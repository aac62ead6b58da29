#include "server/store/backup_directory.h"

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

}  // namespace

absl::StatusOr<BackupFacts> BackupDirectory::Create(std::optional<int> kept,
                                                    const StopCheck& stop) {
  const std::lock_guard lock(mutex_);
  ASSIGN_OR_RETURN(const uint32_t id, MakeProvenBackup(store_.connection(), path_, stop));
  if (kept) {
    ASSIGN_OR_RETURN(const bool purged, PurgeBackups(path_, *kept));
    // Otherwise the journals may be another server's.
    if (JournalStatus(/*look=*/false).ok()) RETURN_IF_ERROR(TrimJournals(purged));
  }
  ASSIGN_OR_RETURN(const BackupShelf shelf, BackupShelf::Open(path_));
  ASSIGN_OR_RETURN(const rocksdb::BackupInfo backup, shelf.Find(id));
  return FactsOf(backup);
}

// Each journal keeps what its oldest backup lacks. One with no backup goes when a backup does.
absl::Status BackupDirectory::TrimJournals(bool purged) {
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
    if (purged && journal.filename() != live.journal) remove_all(journal, error);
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

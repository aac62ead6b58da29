#include "server/store/backup_directory.h"

#include <algorithm>

#include "server/base/files.h"
#include "server/base/text.h"
#include "server/store/backup_copy.h"
#include "server/store/backup_reader.h"

namespace trueseed {
namespace {

BackupFacts FactsOf(const rocksdb::BackupInfo& info) {
  return {info.backup_id, info.timestamp, info.size};
}

absl::StatusOr<JournalPlace> PlaceOf(Store& store) {
  JournalPlace place;
  RETURN_IF_ERROR(store.connection().Read([&](const Database& database) {
    ASSIGN_OR_RETURN(const StoreHistory history, database.History());
    place = {history.now.journal, history.now.sequence, 0, database.ListBlobs()};
    return absl::OkStatus();
  }));
  return place;
}

bool Holds(const JournalPlace& place, BlobId blob) {
  return std::ranges::find(place.blobs, blob) != place.blobs.end();
}

}  // namespace

struct BackupDirectory::Access {
  std::unique_lock<std::mutex> turn;
  Permit permit;
  BackupReader backups;  // as they were on entering
};

absl::StatusOr<BackupDirectory::Access> BackupDirectory::Enter() {
  Access access = {std::unique_lock(mutex_)};
  ASSIGN_OR_RETURN(access.permit, store_.connection().AskForBackups());
  ASSIGN_OR_RETURN(access.backups, BackupReader::Open(path_));
  return access;
}

absl::StatusOr<BackupFacts> BackupDirectory::Create(std::optional<int> kept,
                                                    const StopCheck& stop) {
  ASSIGN_OR_RETURN(const Access access, Enter());
  if (access.permit.succession) RETURN_IF_ERROR(RestartJournal());  // a backup names its epoch
  ASSIGN_OR_RETURN(const uint32_t id, MakeProvenBackup(store_.connection(), path_, stop));
  if (kept) {
    ASSIGN_OR_RETURN(const bool purged, PurgeBackups(path_, *kept));
    RETURN_IF_ERROR(TrimJournals(/*drop_earlier_epochs=*/purged));
  }
  ASSIGN_OR_RETURN(const BackupReader backups, BackupReader::Open(path_));
  ASSIGN_OR_RETURN(const rocksdb::BackupInfo backup, backups.Find(id));
  return FactsOf(backup);
}

// Each journal keeps what its oldest backup lacks. An earlier epoch's with no backup is of no more
// use once the present epoch has one.
absl::Status BackupDirectory::TrimJournals(bool drop_earlier_epochs) {
  ASSIGN_OR_RETURN(const BackupReader backups, BackupReader::Open(path_));
  std::vector<std::string> untrimmed = ListJournals(path_);
  std::error_code error;
  for (const rocksdb::BackupInfo& backup : backups.List()) {
    if (untrimmed.empty()) break;
    const auto place = backups.PlaceOf(backup.backup_id);
    if (!place.ok() || std::erase(untrimmed, place->journal) == 0) continue;
    const std::filesystem::path journal = JournalsIn(path_) / place->journal;
    const auto logs = ListLogs(journal);
    for (const auto& [number, log] : logs) {
      if (number < place->first_log && number != logs.rbegin()->first) remove(journal / log, error);
    }
    for (const BlobId blob : place->blobs) remove(BlobIn(journal, blob), error);
  }
  ASSIGN_OR_RETURN(const JournalPlace live, PlaceOf(store_));
  if (!drop_earlier_epochs || live.journal.empty() ||
      std::ranges::count(untrimmed, live.journal) > 0)
    return absl::OkStatus();
  for (const std::string& journal : untrimmed) remove_all(JournalsIn(path_) / journal, error);
  return absl::OkStatus();
}

absl::StatusOr<std::vector<BackupFacts>> BackupDirectory::List() {
  ASSIGN_OR_RETURN(const Access access, Enter());
  std::vector<BackupFacts> backups;
  std::ranges::transform(access.backups.List(), std::back_inserter(backups), FactsOf);
  return backups;
}

absl::StatusOr<std::vector<uint32_t>> BackupDirectory::IdsUpTo(uint32_t last) {
  ASSIGN_OR_RETURN(const Access access, Enter());
  std::vector<uint32_t> ids = access.backups.SetAside();
  for (const rocksdb::BackupInfo& backup : access.backups.List()) ids.push_back(backup.backup_id);
  std::erase_if(ids, [&](uint32_t id) { return id > last; });
  std::ranges::sort(ids);
  return ids;
}

absl::Status BackupDirectory::Delete(std::span<const uint32_t> ids) {
  ASSIGN_OR_RETURN(const Access access, Enter());
  const std::vector<rocksdb::BackupInfo> sound = access.backups.List();
  for (const uint32_t id : ids) {
    if (const auto found = access.backups.Find(id); absl::IsNotFound(found.status()))
      return found.status();
    if (sound.empty() || id >= sound.back().backup_id)
      return FailedPrecondition("backup {} is the newest; make another before you delete it", id);
  }
  RETURN_IF_ERROR(DeleteBackups(path_, ids));
  return TrimJournals(/*drop_earlier_epochs=*/true);
}

absl::Status BackupDirectory::Inspect(
    absl::FunctionRef<absl::Status(uint32_t, const Contents&)> read,
    absl::FunctionRef<void(const std::string&, std::string_view, std::string_view)> take) {
  ASSIGN_OR_RETURN(const Access access, Enter());
  if (const std::vector<uint32_t> damaged = access.backups.SetAside(); !damaged.empty())
    return DataLoss("backup {} is damaged and cannot be searched; delete it", damaged[0]);
  for (const rocksdb::BackupInfo& backup : access.backups.List()) {
    RETURN_IF_ERROR(access.backups.Inspect(backup.backup_id, [&](const Contents& contents) {
      return read(backup.backup_id, contents);
    }));
  }
  LogReader reader;
  for (const std::string& journal : ListJournals(path_)) {
    const auto take_put = [&](std::string_view key, std::optional<std::string_view> value) {
      if (value) take(journal, key, *value);
      return absl::OkStatus();
    };
    const std::filesystem::path folder = JournalsIn(path_) / journal;
    for (const auto& [number, log] : ListLogs(folder)) {
      RETURN_IF_ERROR(reader.Read(folder / log, [&](const LoggedBatch& logged) {
        return ForEachChange(logged.batch, take_put);
      }));
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<BackupFacts> BackupDirectory::Verify(uint32_t id, const StopCheck& stop) {
  ASSIGN_OR_RETURN(const Access access, Enter());
  ASSIGN_OR_RETURN(const rocksdb::BackupInfo backup, access.backups.Find(id));
  RETURN_IF_ERROR(access.backups.Prove(backup, stop));
  return FactsOf(backup);
}

absl::Status BackupDirectory::CheckJournalIsWhole() {
  ASSIGN_OR_RETURN(const Access access, Enter());
  ASSIGN_OR_RETURN(const JournalPlace live, PlaceOf(store_));
  auto start = access.backups.PlaceOf(0);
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

#include "server/store/restoration.h"

#include <algorithm>

#include "server/base/files.h"
#include "server/base/text.h"
#include "server/store/backup_reader.h"
#include "server/store/connection.h"

namespace trueseed {
namespace {

constexpr int64_t kMicrosPerSecond = 1'000'000;

// A way to a state of the store: a backup, or nothing, and then a journal.
struct Route {
  uint32_t backup = 0;
  int format = kStoreFormat;
  int64_t backup_micros = 0;
  JournalPlace place;
  JournalReach reach;

  int64_t micros() const { return reach.writes > 0 ? reach.micros : backup_micros; }
};

absl::StatusOr<Route> FromBackup(const BackupReader& backups, const RestoreRequest& request) {
  ASSIGN_OR_RETURN(const rocksdb::BackupInfo backup, backups.Find(request.backup));
  RETURN_IF_ERROR(backups.Prove(backup, {}));
  Route route = {backup.backup_id, std::stoi(backup.app_metadata),
                 backup.timestamp * kMicrosPerSecond};
  ASSIGN_OR_RETURN(route.place, backups.PlaceOf(backup.backup_id));
  ASSIGN_OR_RETURN(route.reach, FollowJournal(request.backup_dir, route.place));
  return route;
}

// Journals from before there were epochs can be told apart only by the clock. Among those, one that
// has written nothing but its name does not count: a server that started on a lost disk left it.
bool IsLater(const Route& route, const absl::StatusOr<Route>& best) {
  const uint32_t epoch = EpochOf(route.place.journal);
  const uint32_t best_epoch = best.ok() ? EpochOf(best->place.journal) : 0;
  if (epoch > 0 || best_epoch > 0) return route.reach.sequence > 0 && epoch > best_epoch;
  return route.reach.sequence > 1 && (!best.ok() || route.micros() > best->micros());
}

// A journal that starts at the store's first write needs no backup.
absl::StatusOr<Route> Latest(absl::StatusOr<Route> best, const std::filesystem::path& backup_dir) {
  if (!best.ok() && !absl::IsNotFound(best.status())) return best;
  const std::string followed = best.ok() ? best->place.journal : "";
  for (const std::string& journal : ListJournals(backup_dir)) {
    if (journal == followed || EpochOf(journal) < EpochOf(followed)) continue;
    Route route = {.place = {journal}};
    ASSIGN_OR_RETURN(route.reach, FollowJournal(backup_dir, route.place));
    if (IsLater(route, best)) {
      best = route;
    } else if (!best.ok() && !route.reach.damage.ok()) {
      best = NotFound("{}, and {}", MessageOf(best.status()), MessageOf(route.reach.damage));
    }
  }
  return best;
}

// Whichever moment is restored, the new epoch follows on from the end of the directory's history.
Succession SuccessionFor(const Route& route, const DirectoryHistory& history) {
  const bool by_journal_alone = !history.owned() && route.backup == 0;
  const std::string last = by_journal_alone ? route.place.journal : history.newest;
  const auto end = history.ends.find(last);
  return {JournalAfter(last), HistoryPoint{last, end == history.ends.end() ? 0 : end->second}};
}

}  // namespace

struct Restoration::Source {
  std::filesystem::path unfinished() const { return directory->staging() / "restore.partial"; }
  bool replays() const { return request.backup == 0 || request.with_journal; }

  RestoreRequest request;
  BackupReader backups;
  Route route;
  Succession succession;
  std::unique_ptr<DataDirectory> directory;
};

Restoration::Restoration() = default;

Restoration::~Restoration() {
  store_.reset();
  std::error_code error;
  remove_all(source_->unfinished(), error);
}

absl::StatusOr<std::unique_ptr<Restoration>> Restoration::Begin(const RestoreRequest& request) {
  // First, so that whatever a running server adds while this reads counts as a move.
  ASSIGN_OR_RETURN(const DirectoryHistory history, ReadDirectoryHistory(request.backup_dir));
  ASSIGN_OR_RETURN(BackupReader backups, BackupReader::Open(request.backup_dir));
  auto route = FromBackup(backups, request);
  if (request.backup == 0) route = Latest(std::move(route), request.backup_dir);
  if (absl::IsDataLoss(route.status())) {
    return DataLoss("{}; name another, and add --with-journal to get the changes since",
                    MessageOf(route.status()));
  }
  RETURN_IF_ERROR(route.status());
  ASSIGN_OR_RETURN(auto directory, DataDirectory::Claim(request.data_dir));
  if (!ListFolder(directory->database()).empty()) {
    return FailedPrecondition(
        "{} holds a store already; move it aside, or restore into an empty directory",
        Printable(request.data_dir.string()));
  }
  // A directory with a format and no database is refused by the server.
  RETURN_IF_ERROR(directory->MarkFormatted(route->format));
  std::unique_ptr<Restoration> restoration(new Restoration());
  restoration->source_ = std::make_unique<Source>(Source{
      request, std::move(backups), *route, SuccessionFor(*route, history), std::move(directory)});
  RETURN_IF_ERROR(restoration->Rebuild());
  RestoreFacts& facts = restoration->facts_;
  facts.later_epochs = EpochOf(history.newest) > EpochOf(route->place.journal);
  if (request.backup == 0 && facts.later_epochs) {
    facts.damage.Update(
        DataLoss("{} is later, but no backup leads to it",
                 Printable((JournalsIn(request.backup_dir) / history.newest).string())));
  }
  return restoration;
}

absl::Status Restoration::Rebuild() {
  Route& route = source_->route;
  if (route.backup != 0) {
    ASSIGN_OR_RETURN(const auto copy, DataDirectory::Claim(source_->unfinished()));
    RETURN_IF_ERROR(copy->MarkFormatted(route.format));
    RETURN_IF_ERROR(source_->backups.CopyOut(route.backup, copy->database()));
  }
  ASSIGN_OR_RETURN(store_, Store::Open({.data_dir = source_->unfinished()}));
  if (!source_->replays()) {
    facts_ = {route.backup, route.backup_micros, 0, route.reach.writes};
    return absl::OkStatus();
  }
  const auto apply = [&](const rocksdb::WriteBatch& logged) {
    rocksdb::WriteBatch batch = logged;
    return store_->connection().Write([&](const Database& database) {
      return FromRocks(database.db->Write({}, &batch), "replay its journal");
    });
  };
  ASSIGN_OR_RETURN(route.reach, FollowJournal(source_->request.backup_dir, route.place, apply));
  facts_ = {route.backup, route.micros(), route.reach.writes, 0, false, route.reach.damage};
  return absl::OkStatus();
}

absl::Status Restoration::FetchBlob(BlobId blob) {
  const JournalPlace& place = source_->route.place;
  if (std::ranges::find(place.blobs, blob) != place.blobs.end()) return absl::OkStatus();
  const std::filesystem::path journals = JournalsIn(source_->request.backup_dir);
  std::filesystem::path journal = journals / place.journal;
  std::error_code error;
  // An epoch that was cut short before its first backup has its graphs in an earlier journal.
  for (const std::string& other : ListJournals(source_->request.backup_dir)) {
    if (!exists(BlobIn(journal, blob), error) && exists(BlobIn(journals / other, blob), error))
      journal = journals / other;
  }
  RETURN_IF_ERROR(CheckBlobIn(journal, blob));
  const std::filesystem::path copy = store_->connection().directory().staging() / "blob.partial";
  copy_file(BlobIn(journal, blob), copy, error);
  if (error) return FileError("write", copy, error.value());
  return store_->connection().Ingest(blob, copy);
}

absl::Status Restoration::VisitLeftOut(HistoryVisitor& visitor) const {
  const Route& route = source_->route;
  const HistoryPoint restored = {route.place.journal,
                                 source_->replays() ? route.reach.sequence : route.place.sequence};
  return VisitHistory(source_->request.backup_dir, restored, route.backup, visitor);
}

absl::Status Restoration::Commit() {
  rocksdb::WriteBatch fork = HistoryChange("", source_->succession);
  RETURN_IF_ERROR(store_->connection().Commit(fork));  // which syncs the replay too
  const std::filesystem::path database = store_->connection().directory().database();
  store_.reset();
  RETURN_IF_ERROR(source_->directory->MarkFormatted());  // the journal may be newer than the backup
  std::error_code error;
  rename(database, source_->directory->database(), error);
  if (error) return FileError("create", source_->directory->database(), error.value());
  return SyncPath(source_->directory->root());
}

}  // namespace trueseed

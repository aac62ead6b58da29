#include "server/store/restoration.h"

#include <algorithm>

#include "server/base/files.h"
#include "server/base/text.h"
#include "server/store/backup_shelf.h"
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

  int64_t micros() const { return std::max(backup_micros, reach.micros); }
};

absl::StatusOr<Route> FromBackup(const BackupShelf& shelf, const RestoreRequest& request) {
  ASSIGN_OR_RETURN(const rocksdb::BackupInfo backup, shelf.Find(request.backup));
  RETURN_IF_ERROR(shelf.Prove(backup, {}));
  Route route = {backup.backup_id, std::stoi(backup.app_metadata),
                 backup.timestamp * kMicrosPerSecond};
  ASSIGN_OR_RETURN(route.place, shelf.PlaceOf(backup));
  ASSIGN_OR_RETURN(route.reach, FollowJournal(request.backup_dir, route.place));
  return route;
}

// A store that was never backed up has only its journal. One that has written nothing but that
// journal's name does not count: it is what a server leaves when it starts on a lost disk.
absl::StatusOr<Route> Latest(absl::StatusOr<Route> best, const std::filesystem::path& backup_dir) {
  if (!best.ok() && !absl::IsNotFound(best.status())) return best;
  const std::string followed = best.ok() ? best->place.journal : "";
  for (const std::filesystem::path& journal : ListFolder(JournalsIn(backup_dir))) {
    if (journal.filename() == followed) continue;
    Route route = {.place = {journal.filename()}};
    ASSIGN_OR_RETURN(route.reach, FollowJournal(backup_dir, route.place));
    if (route.reach.sequence > 1 && (!best.ok() || route.micros() > best->micros())) {
      best = route;
    } else if (!best.ok() && !route.reach.damage.ok()) {
      best = NotFound("{}, and {}", MessageOf(best.status()), MessageOf(route.reach.damage));
    }
  }
  return best;
}

struct LastValues final : rocksdb::WriteBatch::Handler {
  void Put(const rocksdb::Slice& key, const rocksdb::Slice& value) override {
    if (key.starts_with(prefix)) values[key.ToString()] = value.ToString();
  }
  void Delete(const rocksdb::Slice& key) override { Put(key, ""); }

  std::string prefix;
  std::map<std::string, std::string> values;
};

}  // namespace

struct Restoration::Source {
  std::filesystem::path draft() const { return directory->staging() / "restore.draft"; }
  bool replays() const { return request.backup == 0 || request.with_journal; }

  RestoreRequest request;
  BackupShelf shelf;
  Route route;
  std::unique_ptr<DataDirectory> directory;
};

Restoration::Restoration() = default;

Restoration::~Restoration() {
  store_.reset();
  std::error_code error;
  remove_all(source_->draft(), error);
}

absl::StatusOr<std::unique_ptr<Restoration>> Restoration::Begin(const RestoreRequest& request) {
  ASSIGN_OR_RETURN(BackupShelf shelf, BackupShelf::Open(request.backup_dir));
  auto route = FromBackup(shelf, request);
  if (request.backup == 0) route = Latest(std::move(route), request.backup_dir);
  if (absl::IsDataLoss(route.status())) {
    return DataLoss("{}; name another, and add --with-journal to get the changes since",
                    MessageOf(route.status()));
  }
  RETURN_IF_ERROR(route.status());
  ASSIGN_OR_RETURN(auto directory, DataDirectory::Claim(request.data_dir));
  if (!ListFolder(directory->database()).empty()) {
    return FailedPrecondition("{} holds a store already; restore into an empty directory",
                              Printable(request.data_dir.string()));
  }
  // A directory with a format and no database is refused by the server.
  RETURN_IF_ERROR(directory->MarkFormatted(route->format));
  std::unique_ptr<Restoration> restoration(new Restoration());
  restoration->source_ =
      std::make_unique<Source>(Source{request, std::move(shelf), *route, std::move(directory)});
  RETURN_IF_ERROR(restoration->Rebuild());
  return restoration;
}

absl::Status Restoration::Rebuild() {
  const Route& route = source_->route;
  if (route.backup != 0) {
    ASSIGN_OR_RETURN(const auto draft, DataDirectory::Claim(source_->draft()));
    RETURN_IF_ERROR(draft->MarkFormatted(route.format));
    RETURN_IF_ERROR(source_->shelf.CopyOut(route.backup, draft->database()));
  }
  ASSIGN_OR_RETURN(store_, Store::Open({.data_dir = source_->draft()}));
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
  ASSIGN_OR_RETURN(const JournalReach reach,
                   FollowJournal(source_->request.backup_dir, route.place, apply));
  facts_ = {route.backup, std::max(route.backup_micros, reach.micros), reach.writes, 0,
            reach.damage};
  return absl::OkStatus();
}

absl::Status Restoration::FetchBlob(BlobId blob) {
  const JournalPlace& place = source_->route.place;
  if (std::ranges::find(place.blobs, blob) != place.blobs.end()) return absl::OkStatus();
  const std::filesystem::path journal = JournalsIn(source_->request.backup_dir) / place.journal;
  RETURN_IF_ERROR(CheckBlobIn(journal, blob));
  const std::filesystem::path copy = store_->connection().directory().staging() / "blob.draft";
  std::error_code error;
  copy_file(BlobIn(journal, blob), copy, error);
  if (error) return FileError("write", copy, error.value());
  return store_->connection().Ingest(blob, copy);
}

absl::StatusOr<std::map<std::string, std::string>> Restoration::LeftOut(
    const std::string& prefix) const {
  LastValues last;
  last.prefix = prefix;
  if (source_->replays()) return last.values;
  const auto note = [&](const rocksdb::WriteBatch& batch) {
    return FromRocks(batch.Iterate(&last), "read its journal");
  };
  RETURN_IF_ERROR(FollowJournal(source_->request.backup_dir, source_->route.place, note).status());
  return last.values;
}

absl::Status Restoration::Commit() {
  Batch fork;  // from here on this store's history is its own
  fork.Delete(kJournalKey);
  RETURN_IF_ERROR(store_->Write(fork));  // which syncs the replay too
  const std::filesystem::path database = store_->connection().directory().database();
  store_.reset();
  RETURN_IF_ERROR(source_->directory->MarkFormatted());  // the journal may be newer than the backup
  std::error_code error;
  rename(database, source_->directory->database(), error);
  if (error) return FileError("create", source_->directory->database(), error.value());
  return SyncPath(source_->directory->root());
}

}  // namespace trueseed

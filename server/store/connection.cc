#include "server/store/connection.h"

#include <absl/cleanup/cleanup.h>
#include <rocksdb/file_system.h>

#include "server/base/files.h"
#include "server/base/text.h"
#include "server/store/log_reader.h"

namespace trueseed {
namespace {

// When an ingestion fails, RocksDB deletes the new table file, although the manifest may already
// name it; the database would then never open again. So the file stays, and the next open deletes
// it if the manifest does not name it.
thread_local bool ingesting = false;

class KeepIngestedFiles final : public rocksdb::FileSystemWrapper {
 public:
  using FileSystemWrapper::FileSystemWrapper;

  const char* Name() const override { return "KeepIngestedFiles"; }

  rocksdb::IOStatus DeleteFile(const std::string& path, const rocksdb::IOOptions& options,
                               rocksdb::IODebugContext* debug) override {
    if (ingesting && path.ends_with(".sst")) return rocksdb::IOStatus::OK();
    return target()->DeleteFile(path, options, debug);
  }
};

absl::Status WriteStamped(rocksdb::DB& db, rocksdb::WriteBatch& batch, bool sync) {
  StampWithTime(batch);
  rocksdb::WriteOptions options;
  options.sync = sync;
  return FromRocks(db.Write(options, &batch), "write");
}

}  // namespace

absl::StatusOr<std::unique_ptr<Connection>> Connection::Open(const StoreOptions& options) {
  ASSIGN_OR_RETURN(auto directory, DataDirectory::Claim(options.data_dir));
  std::unique_ptr<Connection> connection(new Connection(options, std::move(directory)));
  // Before the store is created, so that a restore into this directory still finds it empty.
  if (connection->ownership_ && ListFolder(connection->directory_->database()).empty()) {
    if (absl::Status asked = connection->ownership_->Ask({}, nullptr).status(); IsRefusal(asked))
      return asked;
  }
  ASSIGN_OR_RETURN(Logs logs, connection->Start());
  const Database& database = *connection->database_;
  absl::Status attached = connection->AttachJournal(database, std::move(logs));
  if (IsRefusal(attached) || (options.journal.claim && !attached.ok())) return attached;
  if (connection->journal_) connection->journal_->KeepOnly(database.ListBlobs());
  return connection;
}

Connection::Connection(StoreOptions options, std::unique_ptr<DataDirectory> directory)
    : options_(std::move(options)),
      directory_(std::move(directory)),
      journal_(options_.journal.backup_dir.empty() ? nullptr
                                                   : std::make_unique<Journal>(options_.journal)),
      ownership_(journal_ ? std::make_unique<Ownership>(options_) : nullptr),
      files_(std::make_shared<SealedFiles>(
          (options_.env != nullptr ? options_.env : rocksdb::Env::Default())->GetFileSystem(),
          directory_->database(), options_.on_torn_write,
          [this](const std::string& log, std::string_view bytes) {
            if (journal_) journal_->Append(log, bytes);
          })),
      env_(rocksdb::NewCompositeEnv(std::make_shared<KeepIngestedFiles>(files_))) {}

absl::StatusOr<Logs> Connection::Start() {
  auto logs = Connect(/*read_only=*/false);
  if (ReasonOf(logs.status()) == "DISK_FULL" && directory_->formatted()) {
    broken_ = true;
    return Connect(/*read_only=*/true);
  }
  if (!logs.ok() || directory_->formatted()) return logs;
  if (database_->db->GetLatestSequenceNumber() != 0) {
    return DataLoss("{} holds a database but no file named format; restore that file or a backup",
                    Printable(options_.data_dir.string()));
  }
  RETURN_IF_ERROR(directory_->MarkFormatted());
  return logs;
}

absl::StatusOr<Logs> Connection::Connect(bool read_only) {
  using Mode = Database::Mode;
  const Mode writing = directory_->formatted() ? Mode::kWrite : Mode::kCreate;
  ASSIGN_OR_RETURN(Logs logs, files_->CheckBeforeOpening());
  ASSIGN_OR_RETURN(
      database_, Database::Open(env(), directory_->database(), read_only ? Mode::kRead : writing));
  return logs;
}

// Later formats only add records, so raising the number is the whole migration.
absl::Status Connection::Migrate() {
  absl::Status marked = directory_->outdated() ? directory_->MarkFormatted() : absl::OkStatus();
  if (!marked.ok()) broken_ = true;
  return marked;
}

absl::StatusOr<Permit> Connection::Ask(const Database& database, StoreHistory history) {
  // From then on the journal's changes are this store's own, even those that it does not show yet.
  if (has_attached_) history.now.sequence = UINT64_MAX;
  auto permit = ownership_->Ask(history, &database);
  if (ReasonOf(permit.status()) == kStoreReplaced) replaced_ = true;
  return permit;
}

absl::Status Connection::WriteHistory(const Database& database, const std::string& journal,
                                      const std::optional<Succession>& next) {
  rocksdb::WriteBatch batch = HistoryChange(journal, next);
  absl::Status written = WriteStamped(*database.db, batch, /*sync=*/true);
  if (!written.ok()) broken_ = true;
  return written;
}

// A store that starts out of sight of its journal cannot know that no other copy of it writes
// there. So it notes where it left, and like a restored store goes on only if the journal still
// ends there.
absl::Status Connection::LeaveJournal(const Database& database, const StoreHistory& history) {
  if (has_attached_ || history.now.journal.empty()) return absl::OkStatus();
  const std::string next = history.next ? history.next->journal : JournalAfter(history.now.journal);
  return WriteHistory(database, "", Succession{next, history.now});
}

absl::Status Connection::AttachJournal(const Database& database, Logs earlier) {
  const std::lock_guard lock(history_mutex_);
  ASSIGN_OR_RETURN(const StoreHistory history, database.History());
  const absl::StatusOr<Permit> permit = journal_ ? Ask(database, history) : Permit();
  if (!permit.ok()) journal_->Stop(permit.status()).IgnoreError();
  if (IsRefusal(permit.status())) return permit.status();
  if (broken_) return Unavailable("the store cannot write, as its disk is full or has failed");
  RETURN_IF_ERROR(Migrate());  // only now, so that a refused store is left in its format
  if (!journal_ || !permit.ok()) {
    if (!options_.journal.claim) RETURN_IF_ERROR(LeaveJournal(database, history));
    return permit.status();
  }
  const std::optional<Succession>& next = permit->succession;
  const std::string& name = next ? next->journal : history.now.journal;
  if (next && (!history.next || history.next->journal != name))
    RETURN_IF_ERROR(WriteHistory(database, history.now.journal, next));
  if (const absl::Status made = ownership_->MakeJournal(name); !made.ok())
    return journal_->Stop(made);
  if (next || history.next) RETURN_IF_ERROR(WriteHistory(database, name, std::nullopt));
  has_attached_ = true;
  return files_->WithCheckedLogs([&](Logs logs) {
    earlier.merge(logs);
    return journal_->Attach(name, permit->lock, std::move(earlier));
  });
}

absl::StatusOr<Permit> Connection::AskForBackups() {
  if (!journal_) return FailedPrecondition("the store has no backup directory");
  if (journal_->Check().ok()) {
    if (auto lock = journal_->lock()) return Permit{std::move(lock)};
  }
  Permit permit;
  RETURN_IF_ERROR(Read([&](const Database& database) {
    const std::lock_guard lock(history_mutex_);
    ASSIGN_OR_RETURN(const StoreHistory history, database.History());
    ASSIGN_OR_RETURN(permit, Ask(database, history));
    return absl::OkStatus();
  }));
  return permit;
}

absl::Status Connection::RestartJournal() {
  RETURN_IF_ERROR(Settle());
  RETURN_IF_ERROR(CheckFiles());
  return Read([&](const Database& database) { return AttachJournal(database, {}); });
}

absl::Status Connection::CheckFiles() {
  return Read([&](const Database& database) {
    absl::Status checked = files_->WithCheckedLogs([](const Logs&) { return absl::OkStatus(); });
    if (absl::IsDataLoss(checked)) database.db->Flush({}).PermitUncheckedError();
    return At("in the live store", checked);
  });
}

absl::Status Connection::Recover() {
  const std::unique_lock lock(mutex_);
  if (!broken_) return absl::OkStatus();
  // Reopening writes the log out as a table, so first see that there is room.
  const std::string probe = (directory_->staging() / "probe.partial").string();
  const rocksdb::Status room =
      rocksdb::WriteStringToFile(&env(), std::string(kWriteBufferBytes, 'x'), probe, true);
  env().DeleteFile(probe).PermitUncheckedError();
  RETURN_IF_ERROR(FromRocks(room, "write"));
  database_.reset();
  auto logs = Connect(/*read_only=*/false);
  broken_ = !logs.ok();
  if (logs.ok()) {
    RETURN_IF_ERROR(Migrate());
    AttachJournal(*database_, *std::move(logs)).IgnoreError();  // its status tells
    return absl::OkStatus();
  }
  Connect(/*read_only=*/true).IgnoreError();
  return logs.status();
}

absl::Status Connection::Read(Action action) {
  if (std::shared_lock lock(mutex_); database_) return action(*database_);
  RETURN_IF_ERROR(Recover());
  const std::shared_lock lock(mutex_);
  return database_ ? action(*database_) : Unavailable("the store is being reopened; try again");
}

absl::Status Connection::Write(Action action) {
  if (replaced_) {
    return WithReason(kStoreReplaced,
                      Unavailable("another store has taken this one's place, so it is stopping"));
  }
  RETURN_IF_ERROR(Settle());
  const std::shared_lock lock(mutex_);
  if (broken_) return WithReason("STORE_FAILURE", Unavailable("the store has just failed a write"));
  absl::Status status = action(*database_);
  if (!status.ok()) broken_ = true;
  return status;
}

absl::Status Connection::Commit(rocksdb::WriteBatch& batch) {
  return Write(
      [&](const Database& database) { return WriteStamped(*database.db, batch, options_.sync); });
}

absl::Status Connection::Ingest(BlobId blob, const std::string& table_file) {
  const auto ingest = [&] {
    rocksdb::IngestExternalFileOptions options;
    options.move_files = true;
    options.write_global_seqno = false;
    const std::lock_guard lock(ingest_mutex_);
    ingesting = true;
    const absl::Cleanup done = [] { ingesting = false; };
    return Write([&](const Database& database) {
      return FromRocks(database.db->IngestExternalFile(database.blobs(), {table_file}, options),
                       "add a graph");
    });
  };
  return journal_ ? journal_->AddBlob(blob, table_file, ingest) : ingest();
}

}  // namespace trueseed

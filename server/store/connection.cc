#include "server/store/connection.h"

#include <absl/cleanup/cleanup.h>
#include <rocksdb/env.h>
#include <rocksdb/file_system.h>
#include <rocksdb/listener.h>
#include <rocksdb/table.h>

#include <mutex>

#include "server/base/text.h"

namespace trueseed {
namespace {

constexpr size_t kWriteBufferBytes = 8 << 20;

// Connection::Recover() is the one way back, so that RocksDB's own does not race with it.
class NoAutomaticRecovery final : public rocksdb::EventListener {
 public:
  void OnErrorRecoveryBegin(rocksdb::BackgroundErrorReason /*reason*/, rocksdb::Status /*error*/,
                            bool* automatic) override {
    *automatic = false;
  }
};

// RocksDB 7.8's own text log aborts the process on the line after one that a full disk refused.
// Every failure reaches the server's log as a status anyway.
class NoInfoLog final : public rocksdb::Logger {
 public:
  using Logger::Logv;
  void Logv(const char* /*format*/, va_list /*arguments*/) override {}
};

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

}  // namespace

absl::Status FromRocks(const rocksdb::Status& status, std::string_view action) {
  if (status.ok()) return absl::OkStatus();
  const std::string cause = Printable(status.ToString());
  if (status.IsNoSpace()) {
    return WithReason(
        "DISK_FULL", ResourceExhausted("the store could not {} because the disk is full; free some "
                                       "space and try again ({})",
                                       action, cause));
  }
  if (status.IsCorruption()) {
    return DataLoss("the store could not {} because its data is damaged; restore a backup ({})",
                    action, cause);
  }
  return WithReason("STORE_FAILURE", Unavailable("the store could not {}: {}", action, cause));
}

Connection::Handles::~Handles() {
  for (auto* family : families) db->DestroyColumnFamilyHandle(family).PermitUncheckedError();
}

absl::StatusOr<std::unique_ptr<Connection>> Connection::Open(const StoreOptions& options) {
  ASSIGN_OR_RETURN(auto directory, DataDirectory::Claim(options.data_dir));
  std::unique_ptr<Connection> connection(new Connection(options, std::move(directory)));
  const absl::Status opened = connection->Connect(/*read_only=*/false);
  if (ReasonOf(opened) == "DISK_FULL" && connection->directory_->formatted()) {
    connection->broken_ = true;
    RETURN_IF_ERROR(connection->Connect(/*read_only=*/true));
    return connection;
  }
  RETURN_IF_ERROR(opened);
  if (connection->directory_->formatted()) return connection;
  if (connection->handles_->db->GetLatestSequenceNumber() != 0) {
    return DataLoss("{} holds a database but no file named format; restore that file or a backup",
                    Printable(options.data_dir.string()));
  }
  RETURN_IF_ERROR(connection->directory_->MarkFormatted());
  return connection;
}

Connection::Connection(StoreOptions options, std::unique_ptr<DataDirectory> directory)
    : options_(std::move(options)),
      directory_(std::move(directory)),
      env_(rocksdb::NewCompositeEnv(std::make_shared<KeepIngestedFiles>(
          (options_.env != nullptr ? options_.env : rocksdb::Env::Default())->GetFileSystem()))) {}

rocksdb::Options Connection::RecordOptions() const {
  rocksdb::Options options;
  options.env = &env();
  options.create_if_missing = options.create_missing_column_families = !directory_->formatted();
  // The default mode opens past a damaged log, and would lose acknowledged writes in silence.
  options.wal_recovery_mode = rocksdb::WALRecoveryMode::kTolerateCorruptedTailRecords;
  options.write_buffer_size = kWriteBufferBytes;
  options.max_open_files = 512;
  options.info_log = std::make_shared<NoInfoLog>();
  options.stats_dump_period_sec = 0;
  options.db_host_id.clear();
  options.listeners.push_back(std::make_shared<NoAutomaticRecovery>());
  return options;
}

// Each blob is one file that is ingested whole and deleted whole, so nothing is ever compacted.
rocksdb::Options Connection::BlobOptions() const {
  rocksdb::Options options;
  options.env = &env();
  options.compression = rocksdb::kNoCompression;
  options.db_host_id.clear();
  options.disable_auto_compactions = true;
  rocksdb::BlockBasedTableOptions table;
  table.no_block_cache = true;
  options.table_factory.reset(rocksdb::NewBlockBasedTableFactory(table));
  return options;
}

absl::Status Connection::Connect(bool read_only) {
  const rocksdb::Options options = RecordOptions();
  const std::vector<rocksdb::ColumnFamilyDescriptor> families = {
      {rocksdb::kDefaultColumnFamilyName, options}, {"blobs", BlobOptions()}};
  const std::string path = directory_->database().string();
  auto handles = std::make_unique<Handles>();
  rocksdb::DB* db = nullptr;
  const rocksdb::Status status =
      read_only ? rocksdb::DB::OpenForReadOnly(options, path, families, &handles->families, &db)
                : rocksdb::DB::Open(options, path, families, &handles->families, &db);
  handles->db.reset(db);
  RETURN_IF_ERROR(FromRocks(status, "open"));
  handles_ = std::move(handles);
  return absl::OkStatus();
}

absl::Status Connection::Recover() {
  const std::unique_lock lock(mutex_);
  if (!broken_) return absl::OkStatus();
  // Reopening writes the log out as a table, so first see that there is room.
  const std::string probe = (directory_->staging() / "probe.draft").string();
  const rocksdb::Status room =
      rocksdb::WriteStringToFile(&env(), std::string(kWriteBufferBytes, 'x'), probe, true);
  env().DeleteFile(probe).PermitUncheckedError();
  RETURN_IF_ERROR(FromRocks(room, "write"));
  handles_.reset();
  absl::Status reopened = Connect(/*read_only=*/false);
  broken_ = !reopened.ok();
  if (broken_) Connect(/*read_only=*/true).IgnoreError();
  return reopened;
}

absl::Status Connection::Read(Action action) {
  if (std::shared_lock lock(mutex_); handles_) return action(*handles_);
  RETURN_IF_ERROR(Recover());
  const std::shared_lock lock(mutex_);
  return handles_ ? action(*handles_) : Unavailable("the store is being reopened; try again");
}

absl::Status Connection::Write(Action action) {
  RETURN_IF_ERROR(Settle());
  const std::shared_lock lock(mutex_);
  if (broken_) return WithReason("STORE_FAILURE", Unavailable("the store has just failed a write"));
  absl::Status status = action(*handles_);
  if (!status.ok()) broken_ = true;
  return status;
}

absl::Status Connection::Ingest(const std::string& table_file) {
  rocksdb::IngestExternalFileOptions options;
  options.move_files = true;
  options.write_global_seqno = false;
  const std::lock_guard lock(ingest_mutex_);
  ingesting = true;
  const absl::Cleanup done = [] { ingesting = false; };
  return Write([&](const Handles& handles) {
    return FromRocks(handles.db->IngestExternalFile(handles.blobs(), {table_file}, options),
                     "add a graph");
  });
}

}  // namespace trueseed

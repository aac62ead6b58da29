#include "server/store/database.h"

#include <absl/strings/str_replace.h>
#include <rocksdb/listener.h>
#include <rocksdb/sst_file_reader.h>
#include <rocksdb/table.h>

#include "server/base/files.h"
#include "server/base/text.h"
#include "server/store/contents.h"

namespace trueseed {
namespace {

constexpr const char* kJournalKey = "journal";
constexpr const char* kSuccessionKey = "journal-next";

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

struct ChangeHandler final : rocksdb::WriteBatch::Handler {
  explicit ChangeHandler(ChangeVisitor visitor) : visit(visitor) {}

  void Put(const rocksdb::Slice& key, const rocksdb::Slice& value) override {
    status = visit(key.ToStringView(), value.ToStringView());
  }
  void Delete(const rocksdb::Slice& key) override { status = visit(key.ToStringView(), {}); }
  bool Continue() override { return status.ok(); }

  ChangeVisitor visit;
  absl::Status status;
};

}  // namespace

absl::Status FromRocks(const rocksdb::Status& status, std::string_view action) {
  if (status.ok()) return absl::OkStatus();
  // For a missing table RocksDB also tries LevelDB's name, and reports only that one.
  const std::string cause = absl::StrReplaceAll(Printable(status.ToString()), {{".ldb:", ".sst:"}});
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

rocksdb::Options RecordOptions(rocksdb::Env& env) {
  rocksdb::Options options;
  options.env = &env;
  // Only a write that power loss cut short may be dropped. The seal tells that from damage.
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
rocksdb::Options BlobOptions(rocksdb::Env& env) {
  rocksdb::Options options;
  options.env = &env;
  options.compression = rocksdb::kNoCompression;
  options.db_host_id.clear();
  options.disable_auto_compactions = true;
  rocksdb::BlockBasedTableOptions table;
  table.no_block_cache = true;
  options.table_factory.reset(rocksdb::NewBlockBasedTableFactory(table));
  return options;
}

// While it looks for range deletions, which the store never makes, RocksDB 7.8's iterator takes a
// damaged first block of a table for the end of its level (facebook/rocksdb#11782).
rocksdb::ReadOptions ScanOptions() {
  rocksdb::ReadOptions options;
  options.ignore_range_deletions = true;
  return options;
}

absl::StatusOr<std::string> CheckTable(rocksdb::Env& env, const std::filesystem::path& file) {
  rocksdb::SstFileReader table(RecordOptions(env));
  rocksdb::Status status = table.Open(file);
  if (status.ok()) status = table.VerifyChecksum();
  if (status.ok()) return table.GetTableProperties()->db_session_id;
  return DataLoss("{} is damaged ({})", Printable(file.string()), Printable(status.ToString()));
}

rocksdb::WriteBatch HistoryChange(const std::string& journal,
                                  const std::optional<Succession>& next) {
  rocksdb::WriteBatch batch;
  const auto set = [&](const char* key, const std::string& value) {
    (value.empty() ? batch.Delete(key) : batch.Put(key, value)).PermitUncheckedError();
  };
  set(kJournalKey, journal);
  set(kSuccessionKey, next ? next->Text() : "");
  return batch;
}

absl::Status ForEachChange(const rocksdb::WriteBatch& batch, ChangeVisitor visit) {
  ChangeHandler handler(visit);
  const rocksdb::Status read = batch.Iterate(&handler);
  return handler.status.ok() ? FromRocks(read, "read its journal") : handler.status;
}

absl::StatusOr<std::unique_ptr<Database>> Database::Open(rocksdb::Env& env,
                                                         const std::filesystem::path& folder,
                                                         Mode mode) {
  rocksdb::Options options = RecordOptions(env);
  options.create_if_missing = options.create_missing_column_families = mode == Mode::kCreate;
  const std::vector<rocksdb::ColumnFamilyDescriptor> families = {
      {rocksdb::kDefaultColumnFamilyName, options}, {"blobs", BlobOptions(env)}};
  auto database = std::make_unique<Database>();
  rocksdb::DB* db = nullptr;
  const rocksdb::Status status =
      mode == Mode::kRead
          ? rocksdb::DB::OpenForReadOnly(options, folder, families, &database->families, &db)
          : rocksdb::DB::Open(options, folder, families, &database->families, &db);
  database->db.reset(db);
  if (status.ok()) return database;
  absl::Status failure = FromRocks(status, "open");
  if (!status.IsCorruption()) return failure;
  // RocksDB blames the manifest for some damage to the tables that it lists.
  for (const auto& file : ListFolder(folder)) {
    if (file.extension() != ".sst") continue;
    if (const auto table = CheckTable(env, file); !table.ok())
      return DataLoss("{}; {}", MessageOf(failure), MessageOf(table.status()));
  }
  return failure;
}

Database::~Database() {
  for (auto* family : families) db->DestroyColumnFamilyHandle(family).PermitUncheckedError();
}

std::vector<BlobId> Database::ListBlobs() const {
  std::vector<BlobId> list;
  rocksdb::ColumnFamilyMetaData family;
  db->GetColumnFamilyMetaData(blobs(), &family);
  for (const auto& level : family.levels) {
    for (const auto& file : level.files) list.push_back(std::stoull(file.smallestkey, nullptr, 16));
  }
  return list;
}

absl::StatusOr<StoreHistory> Database::History() const {
  ASSIGN_OR_RETURN(const auto journal, Contents(*this).Get(kJournalKey));
  ASSIGN_OR_RETURN(const auto next, Contents(*this).Get(kSuccessionKey));
  StoreHistory history = {{journal.value_or(""), db->GetLatestSequenceNumber()}};
  if (next) {
    ASSIGN_OR_RETURN(history.next, Succession::Parse(*next));
  }
  return history;
}

absl::Status Database::ReadAll(const StopCheck& stop) const {
  rocksdb::ReadOptions options = ScanOptions();
  options.fill_cache = false;
  for (auto* family : families) {
    const std::unique_ptr<rocksdb::Iterator> row(db->NewIterator(options, family));
    for (row->SeekToFirst(); row->Valid(); row->Next()) RETURN_IF_ERROR(CheckStop(stop));
    RETURN_IF_ERROR(FromRocks(row->status(), "read"));
  }
  return absl::OkStatus();
}

}  // namespace trueseed

#include "server/store/store.h"

#include <absl/cleanup/cleanup.h>
#include <rocksdb/convenience.h>
#include <rocksdb/sst_file_writer.h>
#include <rocksdb/write_batch.h>

#include <cstring>

#include "server/base/crypto.h"
#include "server/store/connection.h"

namespace trueseed {
namespace {

absl::Status WriteChunks(rocksdb::SstFileWriter& writer, BlobId blob,
                         std::span<const std::span<const std::byte>> sections,
                         const StopCheck& stop) {
  for (size_t section = 0; section < sections.size(); ++section) {
    const auto bytes = sections[section];
    for (size_t offset = 0; offset < bytes.size(); offset += kBlobChunkBytes) {
      RETURN_IF_ERROR(CheckStop(stop));
      const rocksdb::Slice chunk(reinterpret_cast<const char*>(bytes.data()) + offset,
                                 std::min(kBlobChunkBytes, bytes.size() - offset));
      RETURN_IF_ERROR(
          FromRocks(writer.Put(ChunkKey(blob, section, offset), chunk), "write a graph"));
    }
  }
  return FromRocks(writer.Finish(), "write a graph");
}

}  // namespace

Store::Store(std::unique_ptr<Connection> connection) : connection_(std::move(connection)) {}
Store::~Store() = default;

absl::StatusOr<std::unique_ptr<Store>> Store::Open(const StoreOptions& options) {
  ASSIGN_OR_RETURN(auto connection, Connection::Open(options));
  return std::unique_ptr<Store>(new Store(std::move(connection)));
}

absl::Status Store::Settle() { return connection_->Settle(); }

absl::Status Store::Write(const Batch& batch) {
  if (batch.changes_.empty()) return absl::OkStatus();
  rocksdb::WriteBatch changes;
  for (const auto& [key, value] : batch.changes_) {
    RETURN_IF_ERROR(FromRocks(value ? changes.Put(key, *value) : changes.Delete(key), "write"));
  }
  return connection_->Commit(changes);
}

absl::StatusOr<std::optional<std::string>> Store::Get(const std::string& key) const {
  std::optional<std::string> value;
  RETURN_IF_ERROR(Inspect([&](const Contents& contents) {
    ASSIGN_OR_RETURN(value, contents.Get(key));
    return absl::OkStatus();
  }));
  return value;
}

absl::StatusOr<std::vector<Row>> Store::Scan(const std::string& prefix, const std::string& after,
                                             size_t limit) const {
  std::vector<Row> rows;
  RETURN_IF_ERROR(Inspect([&](const Contents& contents) {
    ASSIGN_OR_RETURN(rows, contents.Scan(prefix, after, limit));
    return absl::OkStatus();
  }));
  return rows;
}

absl::Status Store::Inspect(Contents::Reader read) const {
  return connection_->Read([&](const Database& database) { return read(Contents(database)); });
}

// A write before the flush sees to it that the log is replaced, and one after it starts the new
// log's copy in the journal, without which the old copy would stay.
absl::Status Store::Compact() {
  Batch touch;
  touch.Mark("compacted");
  RETURN_IF_ERROR(Write(touch));
  RETURN_IF_ERROR(connection_->Write([](const Database& database) {
    rocksdb::CompactRangeOptions options;
    options.bottommost_level_compaction = rocksdb::BottommostLevelCompaction::kForce;
    RETURN_IF_ERROR(FromRocks(database.db->Flush({}), "rewrite its files"));
    return FromRocks(database.db->CompactRange(options, nullptr, nullptr), "rewrite its files");
  }));
  return Write(touch);
}

// The file is built outside the database, so a full disk or a cancelled upload leaves it untouched.
absl::StatusOr<BlobId> Store::WriteBlob(std::span<const std::span<const std::byte>> sections,
                                        const StopCheck& stop) {
  BlobId blob = 0;
  std::memcpy(&blob, SecureRandomBytes(sizeof blob).data(), sizeof blob);
  const std::string table_file =
      connection_->directory().staging() / fmt::format("{:016x}.partial", blob);
  const absl::Cleanup tidy = [&] {
    connection_->env().DeleteFile(table_file).PermitUncheckedError();
  };
  rocksdb::EnvOptions file_options;
  file_options.bytes_per_sync = 4 << 20;  // lets the disk work while we do
  rocksdb::SstFileWriter writer(file_options, BlobOptions(connection_->env()), nullptr,
                                /*invalidate_page_cache=*/false);
  RETURN_IF_ERROR(FromRocks(writer.Open(table_file), "write a graph"));
  RETURN_IF_ERROR(WriteChunks(writer, blob, sections, stop));
  RETURN_IF_ERROR(connection_->Ingest(blob, table_file));
  return blob;
}

absl::Status Store::ReadBlob(BlobId blob, size_t section, std::span<std::byte> bytes) const {
  return Inspect([&](const Contents& contents) { return contents.ReadBlob(blob, section, bytes); });
}

absl::Status Store::DeleteBlob(BlobId blob) {
  const std::string first = BlobPrefix(blob);
  const std::string last = first + '\xFF';
  const rocksdb::Slice begin(first);
  const rocksdb::Slice end(last);
  RETURN_IF_ERROR(connection_->Write([&](const Database& database) {
    return FromRocks(rocksdb::DeleteFilesInRange(database.db.get(), database.blobs(), &begin, &end),
                     "delete a graph");
  }));
  if (Journal* journal = connection_->journal()) journal->DropBlob(blob);
  return absl::OkStatus();
}

absl::StatusOr<std::vector<BlobId>> Store::ListBlobs() const {
  std::vector<BlobId> blobs;
  RETURN_IF_ERROR(connection_->Read([&](const Database& database) {
    blobs = database.ListBlobs();
    return absl::OkStatus();
  }));
  return blobs;
}

StoreStats Store::Stats() const {
  StoreStats stats;
  const absl::Status read = connection_->Read([&](const Database& database) {
    using Properties = rocksdb::DB::Properties;
    database.db->GetAggregatedIntProperty(Properties::kTotalSstFilesSize, &stats.table_bytes);
    database.db->GetAggregatedIntProperty(Properties::kSizeAllMemTables, &stats.memory_bytes);
    database.db->GetIntProperty(Properties::kEstimatePendingCompactionBytes,
                                &stats.pending_compaction_bytes);
    return absl::OkStatus();
  });
  stats.writable = read.ok() && connection_->writable();
  std::error_code error;
  const auto space = std::filesystem::space(connection_->directory().root(), error);
  stats.disk_free_bytes = error ? 0 : space.available;
  return stats;
}

}  // namespace trueseed

// RocksDB as the store sets it up. For use inside server/store only.
#pragma once

#include <absl/functional/function_ref.h>
#include <rocksdb/db.h>
#include <rocksdb/env.h>
#include <rocksdb/write_batch.h>

#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "server/base/status.h"
#include "server/base/stop_check.h"
#include "server/store/blob_id.h"
#include "server/store/history.h"

namespace trueseed {

inline constexpr size_t kWriteBufferBytes = 8 << 20;

inline constexpr size_t kBlobChunkBytes = 256 << 10;

inline std::string BlobPrefix(BlobId blob) { return fmt::format("{:016x}/", blob); }

inline std::string ChunkKey(BlobId blob, size_t section, size_t offset) {
  return fmt::format("{}{:02x}/{:08x}", BlobPrefix(blob), section, offset / kBlobChunkBytes);
}

// RocksDB's status as ours. `action` completes "the store could not ...".
absl::Status FromRocks(const rocksdb::Status& status, std::string_view action);

rocksdb::Options RecordOptions(rocksdb::Env& env);
rocksdb::Options BlobOptions(rocksdb::Env& env);

// For every iterator.
rocksdb::ReadOptions ScanOptions();

// Reads a table file whole. Gives the id of the opening that wrote it, which RocksDB puts in the
// name of its backup. DATA_LOSS names the file.
absl::StatusOr<std::string> CheckTable(rocksdb::Env& env, const std::filesystem::path& file);

// The change after which a store writes to `journal`, which may be empty, and may begin `next`.
rocksdb::WriteBatch HistoryChange(const std::string& journal,
                                  const std::optional<Succession>& next);

// Shows `visit` each key of a batch in order, with no value for a deletion, up to its first error.
using ChangeVisitor =
    absl::FunctionRef<absl::Status(std::string_view key, std::optional<std::string_view> value)>;
absl::Status ForEachChange(const rocksdb::WriteBatch& batch, ChangeVisitor visit);

// An open database, with the column families of records and of blobs.
struct Database {
  enum class Mode : uint8_t { kCreate, kWrite, kRead };

  static absl::StatusOr<std::unique_ptr<Database>> Open(rocksdb::Env& env,
                                                        const std::filesystem::path& folder,
                                                        Mode mode);
  ~Database();

  rocksdb::ColumnFamilyHandle* blobs() const { return families[1]; }
  std::vector<BlobId> ListBlobs() const;

  absl::StatusOr<StoreHistory> History() const;

  // Reads every record and blob, and so tests every checksum.
  absl::Status ReadAll(const StopCheck& stop) const;

  std::unique_ptr<rocksdb::DB> db;
  std::vector<rocksdb::ColumnFamilyHandle*> families;
};

}  // namespace trueseed

// RocksDB as the store sets it up. For use inside server/store only.
#pragma once

#include <rocksdb/db.h>
#include <rocksdb/env.h>

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "server/base/status.h"
#include "server/base/stop_check.h"
#include "server/store/blob_id.h"

namespace trueseed {

inline constexpr size_t kWriteBufferBytes = 8 << 20;

// The record that names the journal which the store writes to.
inline constexpr const char* kJournalKey = "journal";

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

// An open database, with the column families of records and of blobs.
struct Database {
  enum class Mode : uint8_t { kCreate, kWrite, kRead };

  static absl::StatusOr<std::unique_ptr<Database>> Open(rocksdb::Env& env,
                                                        const std::filesystem::path& folder,
                                                        Mode mode);
  ~Database();

  rocksdb::ColumnFamilyHandle* blobs() const { return families[1]; }
  std::vector<BlobId> ListBlobs() const;

  // Empty if the store writes to no journal.
  absl::StatusOr<std::string> JournalName() const;

  // Reads every record and blob, and so tests every checksum.
  absl::Status ReadAll(const StopCheck& stop) const;

  std::unique_ptr<rocksdb::DB> db;
  std::vector<rocksdb::ColumnFamilyHandle*> families;
};

}  // namespace trueseed

#pragma once

#include <google/protobuf/message_lite.h>

#include <chrono>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <limits>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "server/base/status.h"
#include "server/base/stop_check.h"
#include "server/store/contents.h"

namespace rocksdb {
class Env;
}  // namespace rocksdb

namespace trueseed {

class Connection;

struct JournalOptions {
  std::filesystem::path backup_dir;          // empty for no journal
  std::chrono::milliseconds patience{5000};  // with that disk, for each write
  rocksdb::Env* env = nullptr;               // for tests
  bool claim = false;  // the operator has asked to move the store to this directory
};

// The reason of an error which says that another copy of the store has gone on in its place.
inline constexpr const char* kStoreReplaced = "STORE_REPLACED";

struct StoreOptions {
  std::filesystem::path data_dir;
  // For tests: the seam that all of RocksDB's I/O passes, and a way to show that syncing matters.
  rocksdb::Env* env = nullptr;
  bool sync = true;
  JournalOptions journal;
  // Told when an opening drops the unacknowledged end of a file, which a power cut tore.
  std::function<void(const std::filesystem::path& file, uint64_t bytes)> on_torn_write;
};

// Changes to records that happen together or not at all.
class Batch {
 public:
  void Put(std::string key, const google::protobuf::MessageLite& record) {
    changes_.emplace_back(std::move(key), record.SerializeAsString());
  }
  void Mark(std::string key) { changes_.emplace_back(std::move(key), ""); }  // a key with no value
  void Delete(std::string key) { changes_.emplace_back(std::move(key), std::nullopt); }
  bool empty() const { return changes_.empty(); }

 private:
  friend class Store;
  std::vector<std::pair<std::string, std::optional<std::string>>> changes_;
};

struct StoreStats {
  uint64_t table_bytes = 0;
  uint64_t memory_bytes = 0;
  uint64_t pending_compaction_bytes = 0;
  uint64_t disk_free_bytes = 0;
  bool writable = false;
};

// The system of record: small records under text keys, and large immutable blobs. Thread-safe.
//
// A write that returns OK is on disk, and in the journal unless that has stopped. One that fails
// has happened wholly or not at all, which may show only after Settle(). Whatever is read has
// passed its checksum, or the read is DATA_LOSS.
class Store {
 public:
  // Refuses a backup directory that the store may not have. One that merely fails is tried later.
  static absl::StatusOr<std::unique_ptr<Store>> Open(const StoreOptions& options);
  ~Store();

  absl::Status Write(const Batch& batch);

  // After a failed write, tries to get the store writing again. Once this returns OK, reads show
  // whether that write happened.
  absl::Status Settle();

  // Empty if there is no such key.
  template <typename Record>
  absl::StatusOr<std::optional<Record>> Find(const std::string& key) const {
    ASSIGN_OR_RETURN(const std::optional<std::string> value, Get(key));
    if (!value) return std::optional<Record>();
    ASSIGN_OR_RETURN(Record record, Parse<Record>(*value));
    return std::optional(std::move(record));
  }

  template <typename Record>
  static absl::StatusOr<Record> Parse(const std::string& value) {
    Record record;
    if (record.ParseFromString(value)) return record;
    return DataLoss("a stored {} is damaged; restore a backup", record.GetTypeName());
  }

  // Up to `limit` rows whose keys start with `prefix`, in order, from the first suffix above
  // `after`.
  absl::StatusOr<std::vector<Row>> Scan(const std::string& prefix, const std::string& after = "",
                                        size_t limit = std::numeric_limits<size_t>::max()) const;

  template <typename Record>
  absl::StatusOr<std::vector<Record>> ScanRecords(const std::string& prefix) const {
    ASSIGN_OR_RETURN(const std::vector<Row> rows, Scan(prefix));
    std::vector<Record> records(rows.size());
    for (size_t i = 0; i < rows.size(); ++i) {
      ASSIGN_OR_RETURN(records[i], Parse<Record>(rows[i].value));
    }
    return records;
  }

  // Stores byte strings as one blob. Write it before the record that names it, and delete it after.
  absl::StatusOr<BlobId> WriteBlob(std::span<const std::span<const std::byte>> sections,
                                   const StopCheck& stop);
  absl::Status ReadBlob(BlobId blob, size_t section, std::span<std::byte> bytes) const;
  absl::Status DeleteBlob(BlobId blob);
  absl::StatusOr<std::vector<BlobId>> ListBlobs() const;

  // `read` must not call back into the store.
  absl::Status Inspect(Contents::Reader read) const;

  // Rewrites the records' files and logs, so that no byte of what was deleted or replaced remains.
  absl::Status Compact();

  StoreStats Stats() const;

  // For the other classes of server/store.
  Connection& connection() const { return *connection_; }

 private:
  explicit Store(std::unique_ptr<Connection> connection);
  absl::StatusOr<std::optional<std::string>> Get(const std::string& key) const;

  std::unique_ptr<Connection> connection_;
};

}  // namespace trueseed

// RocksDB's write-ahead logs, read apart from their database.
#pragma once

#include <absl/functional/function_ref.h>
#include <rocksdb/env.h>
#include <rocksdb/write_batch.h>

#include <cstdint>
#include <filesystem>
#include <map>
#include <memory>
#include <string>

#include "server/base/status.h"

namespace trueseed {

// The names of a folder's logs, by their numbers.
std::map<uint64_t, std::string> ListLogs(const std::filesystem::path& folder);

// Notes the time in a batch. Only the log keeps it.
void StampWithTime(rocksdb::WriteBatch& batch);

// One record of a log: the writes that shared a sync.
struct LoggedBatch {
  const rocksdb::WriteBatch& batch;
  uint64_t first_sequence;  // each key that a store writes takes the next number, from 1
  uint64_t last_sequence;
  uint64_t writes;  // with a time stamp
  int64_t micros;   // of the latest stamp, since 1970; 0 if there is none
};

// RocksDB exports no reader of logs, so this has an empty database in memory recover them.
class LogReader {
 public:
  LogReader();

  // Visits the records in order, up to the first error. Damage may also end the log early, or skip
  // records, without any error: the sequence numbers show that. A torn write at the end of a
  // folder's newest log, past its seal, is left out and is no error.
  absl::Status Read(const std::filesystem::path& log,
                    absl::FunctionRef<absl::Status(const LoggedBatch&)> visit);

 private:
  const std::unique_ptr<rocksdb::Env> memory_;
  const absl::Status created_;
};

}  // namespace trueseed

#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <string>
#include <vector>

#include "server/store/blob_id.h"
#include "server/store/log_reader.h"

namespace trueseed {

// Where a copy of a store stands in its journal. The default is an empty store.
struct JournalPlace {
  std::string journal;     // its name; empty if the store kept none
  uint64_t sequence = 0;   // of the last key written
  uint64_t first_log = 0;  // the logs before it hold nothing that the copy lacks
  std::vector<BlobId> blobs;
};

// How far a journal leads from a place.
struct JournalReach {
  uint64_t sequence = 0;
  uint64_t writes = 0;  // since the place
  int64_t micros = 0;   // of the last write that was seen, since 1970
  // Why it is known to end early. Even if this is OK, the disk may have stopped taking writes.
  absl::Status damage;
};

// Gives `apply`, if set, each batch after `place`, up to the first that is missing or damaged.
// An error is one of `apply`.
absl::StatusOr<JournalReach> FollowJournal(
    const std::filesystem::path& backup_dir, const JournalPlace& place,
    const std::function<absl::Status(const rocksdb::WriteBatch&)>& apply = {});

// The highest sequence number that can be read in a journal's folder, or 0.
uint64_t LastSequenceIn(const std::filesystem::path& journal);

// DATA_LOSS, with the file's name, unless the journal's copy of the blob passes its checksums.
absl::Status CheckBlobIn(const std::filesystem::path& journal, BlobId blob);

}  // namespace trueseed

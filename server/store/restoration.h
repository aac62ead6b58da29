#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>

#include "server/store/history_reader.h"
#include "server/store/store.h"

namespace trueseed {

struct RestoreRequest {
  std::filesystem::path backup_dir;
  std::filesystem::path data_dir;  // must hold no store
  uint32_t backup = 0;             // 0 for the latest state
  bool with_journal = false;       // which the latest state always is
};

struct RestoreFacts {
  uint32_t backup = 0;        // 0 if all came from the journal
  int64_t micros = 0;         // up to when the store was recovered, since 1970
  uint64_t replayed = 0;      // changes taken from the journal
  uint64_t left_out = 0;      // changes in the journal that were not asked for
  bool later_epochs = false;  // the directory holds those too, and they are left out
  absl::Status damage;        // why the journal is known to end early
};

// A store rebuilt from a backup and its journal. It stays in the staging folder until Commit(), so
// an interrupted restore cannot pass for a store.
class Restoration {
 public:
  // Nothing is created unless the backup is sound.
  static absl::StatusOr<std::unique_ptr<Restoration>> Begin(const RestoreRequest& request);
  ~Restoration();

  const RestoreFacts& facts() const { return facts_; }
  Store& store() { return *store_; }

  // Takes a blob from the journal unless the backup had it. DATA_LOSS names the file.
  absl::Status FetchBlob(BlobId blob);

  // Shows all that the directory holds from after the restored moment.
  absl::Status VisitLeftOut(HistoryVisitor& visitor) const;

  // Gives the store the right to take the directory over, as long as its journal does not move.
  absl::Status Commit();

 private:
  struct Source;

  Restoration();
  absl::Status Rebuild();

  std::unique_ptr<Source> source_;
  RestoreFacts facts_;
  std::unique_ptr<Store> store_;
};

}  // namespace trueseed

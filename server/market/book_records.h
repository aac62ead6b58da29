// A closed round's books in the store: its entries, their tally, and the money that they moved.
#pragma once

#include <string>

#include "server/sale/books.h"
#include "server/store/store.h"
#include "trueseed/storage/v1/records.pb.h"

namespace trueseed {

using storage::v1::BookTally;

// An empty one if the round has none yet.
absl::StatusOr<BookTally> FindTally(const Store& store, const std::string& round);

// Whether the round has marks, and is not settled.
inline bool IsUnderWay(const BookTally& tally) {
  return tally.entry_count() > 0 && !tally.has_settlement();
}

// For a round with no entries.
void PutOpeningTally(const v1::Round& round, Batch& batch);

// After the entries that the tally counts.
absl::StatusOr<Books> LoadBooks(const Store& store, const v1::Round& round, const BookTally& tally);

// The time for a further entry: now, unless the clock has gone back since the last.
Instant NextEntryTime(const v1::Round& round, const BookTally& tally);

// Writes an entry and its adjustments and payouts, and counts it in `tally`, which the caller must
// write. Returns the books after it. Refuses it if an advertiser would pass its report.
absl::StatusOr<Books> PutEntry(const v1::Round& round, const Books& before, const BookEntry& entry,
                               BookTally& tally, Batch& batch);

// Deletes the entries and the tally. Adjustments stay, and payouts stay as sums with no user's id.
absl::Status DeleteBooks(const Store& store, const std::string& round, Batch& batch);

}  // namespace trueseed

#pragma once

#include <span>
#include <string>

#include "server/market/plumbing/keyed_mutex.h"
#include "server/market/plumbing/retries.h"
#include "server/market/sales.h"
#include "trueseed/storage/v1/records.pb.h"

namespace trueseed {

// Marks as pending what a close under this sale leaves for later, if anything.
void DeferFigures(const Sale& sale, v1::Round& round, Batch& batch);

// Fills in the record's pending figures. The sale must have its sample.
absl::Status AddPendingFigures(const Sale& sale, storage::v1::RoundRecord& record,
                               const StopCheck& stop);

// Whether the round lacks figures that are being worked out, as opposed to ones that have failed.
bool AreFiguresComing(const v1::Round& round);

// Waits some seconds at most for such figures of these rounds. A reader who comes just after a
// close is then shown the whole result, as one who knows nothing of pending figures expects.
void AwaitFigures(const Store& store, std::span<const std::string> rounds, const StopCheck& stop);

// Works out the figures that a close leaves pending: those that need a sample, and the reports'
// quotes. Either can take long, so the round is locked only to store them. Thread-safe.
class RoundFigures {
 public:
  RoundFigures(const Context& context, Sales& sales) : context_(context), sales_(sales) {}

  // Stores the round's pending figures, or else why that failed. OK if it has none, or is gone.
  absl::Status Complete(const std::string& name, const StopCheck& stop);

  // The chore that does so for every round, and tells `task_failed` of those that fail.
  absl::Status CompleteAll(const StopCheck& stop);

 private:
  const Context context_;
  Sales& sales_;
  KeyedMutex working_;  // so that a call and the chore do not both do the work
  Retries retries_;
};

}  // namespace trueseed

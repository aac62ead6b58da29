// Draw algorithm 2. A table or a wheel that looks at a sample fits its errors, so figures from that
// sample would flatter the choice. Each therefore chooses on half of the plan's sample, and is
// valued on the other half. Mechanisms that look at no sample are valued on all of it.
#pragma once

#include <memory>
#include <mutex>
#include <span>
#include <vector>

#include "server/mechanism/allocator.h"
#include "server/mechanism/audit.h"
#include "server/mechanism/quotes.h"
#include "server/planning/share_counts.h"

namespace trueseed {

// Thread-safe.
class HoldoutAllocator {
 public:
  // `whole` is the oracle of `counts`, and both must outlive this.
  HoldoutAllocator(const ShareCounts& counts, const ShareOracle& whole);
  ~HoldoutAllocator();

  // `rule` must suit the bids and the oracle, as the mechanisms in kinds/ make sure.
  absl::StatusOr<Outcome> Draw(SplitRule rule, const Bids& bids, DrawSource& source,
                               const StopCheck& stop = {}) const;

  // As AuditOnOneSample(), for the draws above.
  absl::StatusOr<std::vector<Finding>> Audit(SplitRule rule, const Bids& bids,
                                             std::span<const Owner> advertisers,
                                             const StopCheck& stop = {}) const;

  // What `expected` can be in the draws above, for budgets within `caps`.
  absl::StatusOr<ReachBounds> Quote(SplitRule rule, const Bids& caps, Owner advertiser,
                                    const StopCheck& stop = {}) const;

 private:
  struct TableHalves;

  // A table is truthful only if all its cells share one oracle, so its halves are the plan's for
  // good. They are made on first use.
  const TableHalves& table_halves() const;

  absl::StatusOr<Outcome> DrawTable(SplitRule rule, const Bids& bids, DrawSource& source,
                                    const StopCheck& stop) const;
  Outcome DrawWheel(const Bids& bids, DrawSource& source) const;
  Outcome DrawBlind(SplitRule rule, const Bids& bids, DrawSource& source) const;

  const ShareCounts& counts_;
  const ShareOracle& whole_;
  mutable std::once_flag halved_;
  mutable std::unique_ptr<const TableHalves> table_halves_;
};

}  // namespace trueseed

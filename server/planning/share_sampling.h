#pragma once

#include <span>

#include "server/planning/shards.h"
#include "server/planning/share_counts.h"

namespace trueseed {

// Values distinct `seeds` on a sample of their own, large enough that the 95% margin on their total
// reach is within `precision` of it. Seeds that seem to reach nothing stop at a fixed size.
absl::StatusOr<ShareCounts> SampleShares(Shards& shards, std::span<const SeedId> seeds,
                                         uint64_t stream_key, double precision);

}  // namespace trueseed

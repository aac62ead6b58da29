#pragma once

#include <functional>
#include <span>

#include "server/planning/shards.h"
#include "server/planning/share_counts.h"

namespace trueseed {

// When the sample is large enough.
struct ShareGoal {
  double precision;              // of the 95% margin on total reach, as a share of it
  uint64_t most_walks = 0;       // 0 for no limit
  std::function<bool()> enough;  // ends it early, though never before a small first sample
};

struct SampledShares {
  ShareCounts counts;
  uint64_t cut_at = 0;  // the walks made, if it ended early. As `most_walks`, that ends it alike.
};

// Values distinct `seeds` on a sample of their own. Seeds that seem to reach nothing stop at a
// fixed size.
//
// Samples that are only their root are counted and not drawn. Each kind gets its exact part of the
// sample, which varies less than drawing would, so margins that assume independent samples hold.
absl::StatusOr<SampledShares> SampleShares(Shards& shards, std::span<const SeedId> seeds,
                                           uint64_t stream_key, const ShareGoal& goal);

}  // namespace trueseed

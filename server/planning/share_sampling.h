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
  bool huge_samples = false;     // a hint that changes only the speed
};

struct SampledShares {
  ShareCounts counts;
  uint64_t cut_at = 0;  // the walks made, if it ended early. As `most_walks`, that ends it alike.
};

// Values distinct `seeds` on a sample of their own. Seeds that seem to reach nothing stop at a
// fixed size.
//
// Of the samples that are only their root, just the number is drawn. The counts have the same law
// as if each had been.
absl::StatusOr<SampledShares> SampleShares(Shards& shards, std::span<const SeedId> seeds,
                                           uint64_t stream_key, const ShareGoal& goal);

}  // namespace trueseed

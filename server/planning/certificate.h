// Chooses a ladder and certifies it, on ever more samples until the certificate is good enough.
//
// For a total t, ratio = lower / upper. `lower` bounds the ladder's reach from an independent check
// sample, as in OPIM-C (Tang, Tang, Xiao and Yuan, SIGMOD 2018). `upper` bounds the best possible
// reach: whatever the best t seeds are, they cover no more of the selection sample than its
// ceiling.
#pragma once

#include <cstdint>
#include <vector>

#include "server/planning/plan_spec.h"
#include "server/planning/shards.h"

namespace trueseed {

struct CertifiedLadder {
  std::vector<SeedId> seeds;
  // ratios[t - min_seeds]: the first t seeds reach at least this share of what any t could. All
  // hold together, but for FailureProbability().
  std::vector<double> ratios;
  uint64_t selection_samples = 0;
  uint64_t sample_bytes = 0;  // reserved for them on this host
};

// Each ratio is at least the quality, unless the instance's own gap prevents that. If memory
// prevents it, the error names a quality that would fit.
absl::StatusOr<CertifiedLadder> CertifyLadder(Shards& shards, const PlanSpec& spec);

}  // namespace trueseed

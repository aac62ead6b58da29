// Where samples are huge, nearly all of their volume is in those that the first few seeds cover.
// Choosing these seeds on a small pilot lets later walks end as soon as they meet one (Guo, Wang,
// Wei and Chen, SIGMOD 2020).
#pragma once

#include <vector>

#include "server/planning/plan_spec.h"
#include "server/planning/sample_store.h"

namespace trueseed {

inline constexpr uint64_t kHugeMeanSize = 400;

// Grows the empty `pilot` until it shows whether samples are huge. If so, returns seeds that
// cover nearly all the huge ones, and that the least total or sum to certify can buy.
// `stream_key` is for any further samples.
absl::StatusOr<std::vector<SeedId>> ChooseSentinels(SampleStore& pilot, const PlanSpec& spec,
                                                    uint64_t stream_key);

}  // namespace trueseed

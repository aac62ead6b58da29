// Where samples are huge, nearly all of their volume is in those that the first few seeds cover.
// Choosing these seeds on a small pilot lets later walks end as soon as they meet one (Guo, Wang,
// Wei and Chen, SIGMOD 2020).
#pragma once

#include <vector>

#include "server/planning/sample_store.h"

namespace trueseed {

inline constexpr uint64_t kHugeMeanSize = 400;

// The seeds whose counts of samples noise cannot tell from the highest, in rising order of number,
// which is falling out-degree. `counts` must not be empty.
std::vector<SeedId> PeersOf(std::vector<ScoredSeed> counts);

// Grows the empty `pilot` until it shows whether samples are huge. If so, returns up to `most`
// seeds that cover nearly all the huge ones. `stream_key` is for any further samples.
absl::StatusOr<std::vector<SeedId>> ChooseSentinels(SampleStore& pilot, size_t most,
                                                    uint64_t stream_key);

}  // namespace trueseed

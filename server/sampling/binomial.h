#pragma once

#include <cstdint>

namespace trueseed {

// The successes in `trials` of one `chance`, as a pure function of `key`. It takes a few
// nanoseconds for each of the rarer outcome.
uint64_t DrawBinomial(uint64_t trials, double chance, uint64_t key);

}  // namespace trueseed

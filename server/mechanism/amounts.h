#pragma once

#include <cstdint>
#include <numeric>
#include <vector>

namespace trueseed {

// Amounts in a plan's own unit: seeds, or with costs micros. A mechanism treats both alike, with
// a seed that has no price costing 1.
using Amounts = std::vector<int64_t>;

inline int64_t SumOf(const Amounts& amounts) {
  return std::accumulate(amounts.begin(), amounts.end(), int64_t{0});
}

}  // namespace trueseed

#pragma once

#include <cstdint>
#include <span>

#include "server/splits/orderings.h"

namespace trueseed {

// Samples in which a seed meets exactly these earlier seeds.
struct Rivals {
  const uint32_t* places;
  uint32_t length;  // at least 1
  uint32_t samples;
};

// For each ordering, the samples whose rivals all belong to the first advertiser, and to the
// second. The outputs have stride() elements. Uses the widest vectors that the processor has.
void SumSoleOwners(const Orderings& orderings, std::span<const Rivals> rivals,
                   std::span<uint32_t> of_first, std::span<uint32_t> of_second);

}  // namespace trueseed

// Deals a plan's sample into two halves by a fair coin for each sample, so that a mechanism can
// choose on one half and be valued on the other. What these return is part of draw algorithm 2.
#pragma once

#include <cstdint>

#include "server/planning/share_counts.h"

namespace trueseed {

// The heads among `coins` fair ones, as a pure function of `key`.
uint64_t CountHeads(uint64_t coins, uint64_t key);

// The marked ones among `drawn` of `all` items, as a pure function of `key`.
uint64_t DrawHypergeometric(uint64_t all, uint64_t marked, uint64_t drawn, uint64_t key);

struct Halves {
  ShareCounts choosing;
  ShareCounts valuing;
};

// The halves add up to `whole`, which must be valid, and depend on nothing else.
//
// Under overlap they are independent samples. Additive counts do not say which of a seed's samples
// a later seed takes, so it takes them at random. The halves' shares at any one total are then
// still independent. Between totals, a dependence can remain in samples that change hands twice.
Halves Halve(const ShareCounts& whole);

}  // namespace trueseed

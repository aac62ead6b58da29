// A stagger: of each pair of an advertiser's seeds that are alike in reach, one posts later.
#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <string_view>
#include <vector>

#include "server/mechanism/ready_plan.h"

namespace trueseed {

// With fewer, even the clearest outcome would come by chance in more than 1 trial of 20.
inline constexpr int kLeastStaggeredSeeds = 12;

using SeedPair = std::array<std::string_view, 2>;

// Pairs the different users among `seeds` by what each adds on the plan's ladder, from the highest
// down. If one is left over, it is in no pair. The result refers to the plan.
std::vector<SeedPair> PairSeeds(const ReadyPlan& plan, std::span<const std::string_view> seeds);

// One of each pair. Each advertiser has a stream of its own, so no rival's report moves its coins.
std::vector<std::string_view> LaterSeeds(std::span<const SeedPair> pairs, std::string_view secret,
                                         size_t advertiser);

}  // namespace trueseed

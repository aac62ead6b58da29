// Splits that look at nothing but the budgets. Each gives the owner of every seed of the ladder's
// prefix.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "server/splits/orderings.h"
#include "server/splits/secret_source.h"

namespace trueseed {

// Who takes the next seed, of those with budget left. Under each, a lower report can pay.
enum class TurnOrder : uint8_t { kDictator, kRoundRobin, kSmallestFirst, kLargestFirst };

// Hands out the ladder one seed at a time. Ties go to the advertiser named first.
std::vector<Owner> Turns(TurnOrder order, std::span<const int> budgets);

// Algorithm 2 of the paper: every split that meets the budgets is equally likely.
std::vector<Owner> ShuffledOwners(std::span<const int> budgets, DrawSource& source);

}  // namespace trueseed

// An upper bound on the 0/1 knapsack problem.
//
// Small items may be split, which costs the bound little. Large ones are taken whole, by a list of
// the undominated ways to pick them (Nemhauser and Ullmann, 1969).
#pragma once

#include <span>
#include <vector>

namespace trueseed {

struct Knapsack {
  struct Item {
    double value;
    double cost;
  };

  // For each of the rising `limits`, no less than the value of any items that it can pay for.
  std::vector<double> Most(std::span<const double> limits) const;

  std::vector<Item> items;
  double outsider_rate = 0;  // the most that an item which is not listed is worth, for its cost
  double lowest_cost = 1;    // of any item, listed or not
};

}  // namespace trueseed

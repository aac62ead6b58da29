#pragma once

#include <optional>
#include <vector>

namespace trueseed {

// Expected reach at each report from 0 to the advertiser's budget, with the others' budgets fixed.
using Curve = std::vector<double>;

// An advertiser who can pay for `budget` seeds expects `gain` more by reporting `report`.
struct Lie {
  int budget;
  int report;
  double gain;
};

// The lie that gains most, if the curve ever falls by more than floating point can explain.
std::optional<Lie> BestLie(const Curve& curve);

}  // namespace trueseed

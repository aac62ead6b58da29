#include "server/splits/lies.h"

#include <algorithm>

namespace trueseed {

std::optional<Lie> BestLie(const Curve& curve) {
  std::optional<Lie> best;
  double least_gain = 1e-11 * std::ranges::max(curve);
  int peak = 0;
  for (int budget = 1; budget < std::ssize(curve); ++budget) {
    if (curve[budget] >= curve[peak]) peak = budget;
    if (const double gain = curve[peak] - curve[budget]; gain > least_gain) {
      best = {budget, peak, gain};
      least_gain = gain;
    }
  }
  return best;
}

}  // namespace trueseed

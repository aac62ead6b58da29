#include "server/planning/chernoff.h"

#include <cmath>
#include <numbers>

#include "server/base/portable_math.h"

namespace trueseed {
namespace {

// Bisects between the observed rate and `outer`, and returns a point that is outside the interval.
double Bound(uint64_t hits, uint64_t trials, double log_odds, bool upper) {
  const auto count = static_cast<double>(trials);
  const double rate = static_cast<double>(hits) / count;
  const double allowed = log_odds / count;
  // The relative entropy is at least (p - rate)^2 / (2 max(p, rate)), which gives a first bracket.
  double outer = upper ? std::fmin(1, rate + allowed + std::sqrt(allowed * (allowed + 2 * rate)))
                       : std::fmax(0, rate - std::sqrt(2 * allowed * rate));
  double inner = rate;
  if (outer == inner) return outer;
  const double entropy =
      (hits == 0 ? 0 : rate * Log(rate)) + (hits == trials ? 0 : (1 - rate) * LogOneMinus(rate));
  const double stirling = std::sqrt(2 * std::numbers::pi * count * rate * (1 - rate));
  for (int halving = 0; halving < 12; ++halving) {
    const double p = (inner + outer) / 2;
    const double divergence = entropy - rate * Log(p) - (1 - rate) * LogOneMinus(p);
    const double fall = std::abs(p - rate) / (std::fmax(p, rate) * (1 - std::fmin(p, rate)));
    const double regained = Log(std::fmax(1, stirling * fall)) / count;
    (divergence + regained >= allowed ? outer : inner) = p;
  }
  return outer;
}

}  // namespace

double ChernoffLower(uint64_t hits, uint64_t trials, double log_odds) {
  return Bound(hits, trials, log_odds, /*upper=*/false);
}

double ChernoffUpper(uint64_t hits, uint64_t trials, double log_odds) {
  return Bound(hits, trials, log_odds, /*upper=*/true);
}

}  // namespace trueseed

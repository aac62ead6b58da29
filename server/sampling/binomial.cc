#include "server/sampling/binomial.h"

#include <algorithm>

#include "server/base/portable_math.h"
#include "server/sampling/random.h"

namespace trueseed {

// By inversion, in pieces small enough that no term underflows.
uint64_t DrawBinomial(uint64_t trials, double chance, uint64_t key) {
  constexpr double kMeanOfPiece = 200;
  if (chance > 0.5) return trials - DrawBinomial(trials, 1 - chance, key);
  if (chance <= 0) return 0;
  const auto most = static_cast<uint64_t>(std::min(kMeanOfPiece / chance, 0x1p62));
  const double odds = chance / (1 - chance);
  uint64_t successes = 0;
  for (uint64_t piece = 0; trials > 0; ++piece) {
    const uint64_t size = std::min(trials, most);
    trials -= size;
    double term = Exp(static_cast<double>(size) * LogOneMinus(chance));
    double level = Dice(SubKey(key, piece)).Uniform() - term;
    for (uint64_t count = 0; level > 0 && count < size && term > 0; ++count, ++successes) {
      term *= odds * static_cast<double>(size - count) / static_cast<double>(count + 1);
      level -= term;
    }
  }
  return successes;
}

}  // namespace trueseed

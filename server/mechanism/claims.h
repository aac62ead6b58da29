// Who wins one row of a joint sample.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "server/mechanism/draft.h"
#include "server/mechanism/estimates.h"
#include "server/planning/joint_sample.h"

namespace trueseed {

// One advertiser's claim on a row.
struct Claim {
  Owner owner;
  int64_t price;  // of the least report that keeps it
  double value;   // from 0 to 1
  int seeds;
};

// With kAbsent, each advertiser is valued as if no other had bought a seed.
enum class Rivalry : uint8_t { kPresent, kAbsent };

// One thread's means to find claims. Its arguments must outlive it.
class ClaimFinder {
 public:
  ClaimFinder(const JointSample& sample, std::span<const double> appeals, const Amounts& reports,
              Rivalry rivalry = Rivalry::kPresent)
      : sample_(sample),
        appeals_(appeals),
        reports_(reports),
        rivalry_(rivalry),
        slots_(reports.size(), kNone) {}

  // `places` are those of a row. Its number matters only in separate worlds. The result is valid
  // until the next call.
  std::span<const Claim> Find(std::span<const uint32_t> places, size_t row,
                              std::span<const Holding> holdings);

  // Among those just found.
  const Claim& Of(Owner owner) const { return claims_[slots_[owner]]; }

 private:
  static constexpr size_t kNone = SIZE_MAX;

  const JointSample& sample_;
  const std::span<const double> appeals_;
  const Amounts& reports_;
  const Rivalry rivalry_;
  std::vector<Claim> claims_;
  std::vector<size_t> slots_;  // for each advertiser, in claims_
};

inline void Win(Winnings& winnings, double value) {
  winnings.sum += value;
  winnings.sum_of_squares += value * value;
}

// From the sum of one value for each sample, of which none could have passed `most`.
Estimate EstimateOf(const Winnings& won, uint64_t samples, double most, double scale);

}  // namespace trueseed

#include "server/mechanism/claims.h"

#include <algorithm>

#include "server/planning/share_counts.h"

namespace trueseed {

std::span<const Claim> ClaimFinder::Find(std::span<const uint32_t> places, size_t row,
                                         std::span<const Holding> holdings) {
  for (const Claim& claim : claims_) slots_[claim.owner] = kNone;
  claims_.clear();
  const bool contested = rivalry_ == Rivalry::kPresent;
  double appeal = 0;
  for (const uint32_t place : places) {
    const Holding& holding = holdings[place];
    if (!holding.IsBought(reports_)) continue;
    if (size_t& slot = slots_[holding.owner]; slot != kNone) {
      claims_[slot].price = std::min(claims_[slot].price, holding.price);
      ++claims_[slot].seeds;
    } else if (contested && sample_.ranked && !claims_.empty()) {
      break;
    } else {
      slot = claims_.size();
      claims_.push_back({holding.owner, holding.price, appeals_[holding.owner], 1});
      appeal += appeals_[holding.owner];
    }
  }
  for (Claim& claim : claims_)
    claim.value = (contested ? claim.value / appeal : 1) * sample_.Worth(row, claim.owner);
  return claims_;
}

Estimate EstimateOf(const Winnings& won, uint64_t samples, double most, double scale) {
  return {scale * won.sum / static_cast<double>(samples),
          scale * most * MarginOfMean(won.sum / most, won.sum_of_squares / (most * most), samples)};
}

}  // namespace trueseed

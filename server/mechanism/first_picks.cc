#include "server/mechanism/first_picks.h"

#include <absl/container/flat_hash_map.h>

#include <algorithm>
#include <numeric>
#include <span>

#include "server/planning/share_counts.h"
#include "server/sampling/random.h"

namespace trueseed {
namespace {

constexpr size_t kFewStarts = 128;

}  // namespace

FirstPicks FirstPicks::Within(uint64_t most_steps, const Draft& draft) {
  std::vector<size_t> starts(draft.starts());
  std::iota(starts.begin(), starts.end(), 0);
  Dice(kGoldenGamma).Shuffle(std::span(starts));
  return {draft, starts, most_steps};
}

FirstPicks FirstPicks::FromFewStarts(const Draft& draft) {
  return {draft, draft.SomeStarts(kFewStarts), UINT64_MAX};
}

FirstPicks::FirstPicks(const Draft& draft, const std::vector<size_t>& starts, uint64_t most_steps)
    : at_most_(draft.advertisers()) {
  constexpr uint64_t kStepsToCount = 4;  // one advertiser's price
  std::vector<absl::flat_hash_map<int64_t, uint32_t>> counts(at_most_.size());
  std::vector<size_t> counted_in(at_most_.size());
  Draft::Picker picker(draft);
  for (const size_t start : starts) {
    cut_short_ = played_ >= kFewStarts &&
                 picker.steps() + kStepsToCount * played_ * counts.size() > most_steps;
    if (cut_short_) break;
    picker.Play(start, /*first_picks=*/true);
    ++played_;
    for (const uint32_t place : picker.picked()) {
      const auto [owner, price] = picker.holdings()[place];
      if (std::exchange(counted_in[owner], played_) != played_) ++counts[owner][price];
    }
  }
  for (size_t owner = 0; owner < counts.size(); ++owner) {
    at_most_[owner].assign(counts[owner].begin(), counts[owner].end());
    std::ranges::sort(at_most_[owner]);
    for (uint32_t sum = 0; auto& [price, count] : at_most_[owner]) count = sum += count;
  }
}

double FirstPicks::NoSeedChance(Owner advertiser, int64_t report) const {
  const auto& at_most = at_most_[advertiser];
  const auto dearer = std::ranges::upper_bound(at_most, std::pair(report, UINT32_MAX));
  const auto none =
      static_cast<double>(played_ - (dearer == at_most.begin() ? 0 : (dearer - 1)->second));
  const double share = none / static_cast<double>(played_);
  return cut_short_ ? std::min(1.0, share + MarginOfMean(none, none, played_)) : share;
}

}  // namespace trueseed

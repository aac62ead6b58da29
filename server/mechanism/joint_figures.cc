#include "server/mechanism/joint_figures.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "server/base/portable_math.h"
#include "server/mechanism/claims.h"

namespace trueseed {

JointFigures::Split JointFigures::Value(std::span<const Holding> holdings,
                                        const Amounts& reports) const {
  const double largest = std::ranges::max(sample_.scales);
  std::vector<Winnings> by_advertiser(reports.size());
  std::vector<Winnings> by_seed(holdings.size());
  Winnings total;
  ClaimFinder finder(sample_, appeals_, reports);
  const auto add = [&](std::span<const uint32_t> places, size_t row, double weight) {
    double value = 0;
    for (const Claim& claim : finder.Find(places, row, holdings)) {
      Win(by_advertiser[claim.owner], weight * claim.value);
      value += claim.value * sample_.Scale(claim.owner) / largest;
    }
    Win(total, weight * value);
    for (const uint32_t place : places) {
      if (!holdings[place].IsBought(reports)) continue;
      const Claim& claim = finder.Of(holdings[place].owner);
      Win(by_seed[place], weight * (sample_.ranked ? claim.value : claim.value / claim.seeds));
      if (sample_.ranked) break;
    }
  };
  // Nothing that is ranked after a bought seed can win, so then the cut rows are as good as whole.
  const bool all_count = sample_.cut_samples == 0 || holdings[sample_.stop_place].IsBought(reports);
  for (size_t row = 0; row < sample_.rows.size(); ++row)
    add(sample_.rows[row], row, all_count ? 1 : sample_.Weight(row));
  for (size_t row = 0; all_count && row < sample_.cut_rows.size(); ++row)
    add(sample_.cut_rows[row], row, 1);
  const auto estimate = [&](const Winnings& won, double scale) {
    return EstimateOf(won, sample_.samples, all_count ? 1 : sample_.MostWeight(), scale);
  };
  Split split = {std::vector<Estimate>(reports.size()), std::vector<Estimate>(holdings.size())};
  for (size_t place = 0; place < holdings.size(); ++place) {
    if (!holdings[place].IsBought(reports)) continue;
    const Owner owner = holdings[place].owner;
    split.by_seed[place] = estimate(by_seed[place], sample_.Scale(owner));
    split.by_advertiser[owner] = estimate(by_advertiser[owner], sample_.Scale(owner));
    split.total = estimate(total, largest);
  }
  return split;
}

double JointFigures::ShareOfPrefix(std::span<const Holding> holdings, const Amounts& reports,
                                   size_t total, double failure) const {
  constexpr std::array kStakes = {0.8, 0.4, 0.2, 0.1, 0.05, 0.025};
  const auto is_bought = [&](const Holding& holding) { return holding.IsBought(reports); };
  if (std::ranges::all_of(holdings.first(total), is_bought)) return 1;
  std::array<std::array<double, 2>, 2> counts =
      {};  // by whether the bought seeds and the prefix cover a row
  // The bet needs samples of equal weight, so it takes only those from before any walk was cut.
  for (size_t row = 0; row < sample_.rows.size() - sample_.late_rows; ++row) {
    const std::span<const uint32_t> places = sample_.rows[row];
    const bool ours =
        std::ranges::any_of(places, [&](uint32_t place) { return is_bought(holdings[place]); });
    ++counts[ours ? 1 : 0][std::ranges::min(places) < total ? 1 : 0];
  }
  const auto wins = [&](double ratio) {
    return std::ranges::any_of(kStakes, [&](double stake) {
      return counts[1][0] * Log(1 + stake) + counts[1][1] * Log(1 + stake - stake * ratio) +
                 counts[0][1] * Log(1 - stake * ratio) >=
             Log(kStakes.size() / failure);
    });
  };
  double share = 0;
  for (int bit = 1; bit <= 20; ++bit) {
    if (const double next = share + std::ldexp(1.0, -bit); wins(next)) share = next;
  }
  return share;
}

}  // namespace trueseed

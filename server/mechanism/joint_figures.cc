#include "server/mechanism/joint_figures.h"

#include <algorithm>
#include <cmath>

#include "server/base/portable_math.h"
#include "server/planning/share_counts.h"

namespace trueseed {
namespace {

void Win(Winnings& winnings, double value) {
  winnings.sum += value;
  winnings.sum_of_squares += value * value;
}

}  // namespace

void JointFigures::FindClaims(size_t row, std::span<const Holding> holdings, const Amounts& reports,
                              std::vector<Claim>& claims) const {
  claims.clear();
  double appeal = 0;
  for (const uint32_t place : sample_.rows[row]) {
    const Holding& holding = holdings[place];
    if (!holding.IsBought(reports)) continue;
    if (const auto own = std::ranges::find(claims, holding.owner, &Claim::owner);
        own != claims.end()) {
      own->price = std::min(own->price, holding.price);
      ++own->seeds;
    } else if (sample_.ranked && !claims.empty()) {
      break;
    } else {
      claims.push_back({holding.owner, holding.price, appeals_[holding.owner], 1});
      appeal += appeals_[holding.owner];
    }
  }
  for (Claim& claim : claims) claim.value = claim.value / appeal * sample_.Worth(row, claim.owner);
}

Estimate JointFigures::EstimateOf(const Winnings& won, double scale) const {
  return {scale * won.sum / static_cast<double>(sample_.samples),
          scale * MarginOfMean(won.sum, won.sum_of_squares, sample_.samples)};
}

JointFigures::Split JointFigures::Value(std::span<const Holding> holdings,
                                        const Amounts& reports) const {
  const double largest = std::ranges::max(sample_.scales);
  std::vector<Winnings> by_advertiser(reports.size());
  std::vector<Winnings> by_seed(holdings.size());
  Winnings total;
  std::vector<Claim> claims;
  for (size_t row = 0; row < sample_.rows.size(); ++row) {
    FindClaims(row, holdings, reports, claims);
    double value = 0;
    for (const Claim& claim : claims) {
      Win(by_advertiser[claim.owner], claim.value);
      value += claim.value * sample_.Scale(claim.owner) / largest;
    }
    Win(total, value);
    for (const uint32_t place : sample_.rows[row]) {
      if (!holdings[place].IsBought(reports)) continue;
      const Claim& claim = *std::ranges::find(claims, holdings[place].owner, &Claim::owner);
      Win(by_seed[place], sample_.ranked ? claim.value : claim.value / claim.seeds);
      if (sample_.ranked) break;
    }
  }
  Split split = {std::vector<Estimate>(reports.size()), std::vector<Estimate>(holdings.size())};
  for (size_t place = 0; place < holdings.size(); ++place) {
    if (!holdings[place].IsBought(reports)) continue;
    const Owner owner = holdings[place].owner;
    split.by_seed[place] = EstimateOf(by_seed[place], sample_.Scale(owner));
    split.by_advertiser[owner] = EstimateOf(by_advertiser[owner], sample_.Scale(owner));
    split.total = EstimateOf(total, largest);
  }
  return split;
}

std::vector<std::vector<Estimate>> JointFigures::Expect(const Draft& draft, const Amounts& reports,
                                                        std::span<const Amounts> lower) const {
  constexpr size_t kMostStarts = 256;
  std::vector<std::vector<Winnings>> gains;  // at the least report that wins them
  for (const Amounts& amounts : lower) gains.emplace_back(amounts.size() + 1);
  const std::vector<size_t> starts = draft.SomeStarts(kMostStarts);
  std::vector<Claim> claims;
  for (size_t i = 0; i < starts.size(); ++i) {
    const std::vector<Holding> holdings = draft.Picks(starts[i]);
    for (size_t row = i; row < sample_.rows.size(); row += starts.size()) {
      FindClaims(row, holdings, reports, claims);
      for (const Claim& claim : claims) {
        const Amounts& amounts = lower[claim.owner];
        Win(gains[claim.owner][std::ranges::lower_bound(amounts, claim.price) - amounts.begin()],
            claim.value);
      }
    }
  }
  std::vector<std::vector<Estimate>> curves(lower.size());
  for (size_t owner = 0; owner < lower.size(); ++owner) {
    Winnings won;
    for (size_t i = 0; i < lower[owner].size(); ++i) {
      won = {won.sum + gains[owner][i].sum, won.sum_of_squares + gains[owner][i].sum_of_squares};
      curves[owner].push_back(lower[owner][i] == 0 ? Estimate()
                                                   : EstimateOf(won, sample_.Scale(owner)));
    }
  }
  return curves;
}

std::vector<double> JointFigures::Luck(const Draft& draft, const Amounts& reports) const {
  constexpr size_t kMostStarts = 24;
  const std::vector<size_t> starts = draft.SomeStarts(kMostStarts);
  std::vector<Winnings> sums(reports.size());
  for (const size_t start : starts) {
    const Split split = Value(draft.Picks(start), reports);
    for (size_t owner = 0; owner < sums.size(); ++owner)
      Win(sums[owner], split.by_advertiser[owner].reach);
  }
  const auto count = static_cast<double>(starts.size());
  std::vector<double> luck;
  luck.reserve(sums.size());
  for (const auto [sum, squares] : sums)
    luck.push_back(std::sqrt(std::max(0.0, squares / count - sum / count * (sum / count))));
  return luck;
}

double JointFigures::ShareOfPrefix(std::span<const Holding> holdings, const Amounts& reports,
                                   size_t total, double failure) const {
  constexpr std::array kStakes = {0.8, 0.4, 0.2, 0.1, 0.05, 0.025};
  const auto is_bought = [&](const Holding& holding) { return holding.IsBought(reports); };
  if (std::ranges::all_of(holdings.first(total), is_bought)) return 1;
  std::array<std::array<double, 2>, 2> counts =
      {};  // by whether the bought seeds and the prefix cover a row
  for (size_t row = 0; row < sample_.rows.size(); ++row) {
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

#include "server/planning/knapsack.h"

#include <algorithm>
#include <cstddef>
#include <functional>
#include <queue>
#include <utility>

namespace trueseed {
namespace {

using Item = Knapsack::Item;

constexpr double kLargeShare = 1.0 / 16;  // of the limit
constexpr size_t kMostWholeItems = 128;
constexpr double kMostPicks = 1024;

bool HasBetterRate(const Item& a, const Item& b) {
  return std::pair(a.value / a.cost, a.cost) > std::pair(b.value / b.cost, b.cost);
}

bool IsCheaper(const Item& a, const Item& b) {
  return std::pair(a.cost, b.value) < std::pair(b.cost, a.value);
}

// The knapsack whose items may be split. Money that they leave earns the outsiders' rate.
class SplitItems {
 public:
  SplitItems(std::vector<Item> items, const Knapsack& knapsack) : knapsack_(knapsack) {
    std::ranges::sort(items, HasBetterRate);
    for (const Item& item : items) {
      rates_.push_back(item.value / item.cost);
      sums_.push_back({sums_.back().value + item.value, sums_.back().cost + item.cost});
    }
    rates_.push_back(knapsack.outsider_rate);
  }

  double Most(double limit) const {
    if (limit < knapsack_.lowest_cost) return 0;
    const size_t whole = WholeWithin(limit);
    return sums_[whole].value + rates_[whole] * (limit - sums_[whole].cost);
  }

  bool Splits(double limit) const { return sums_[WholeWithin(limit)].cost < limit; }

 private:
  size_t WholeWithin(double limit) const {
    return std::ranges::upper_bound(sums_, limit, {}, &Item::cost) - sums_.begin() - 1;
  }

  const Knapsack& knapsack_;
  std::vector<double> rates_;
  std::vector<Item> sums_ = {{0, 0}};
};

// If the limit pays for n of these at most, an item can give way where n others are as cheap and as
// valuable.
std::vector<Item> Undominated(std::vector<Item> items, double limit) {
  std::ranges::sort(items, IsCheaper);
  const auto most = static_cast<size_t>(limit / items.front().cost);
  std::priority_queue<double, std::vector<double>, std::greater<>> best;
  std::vector<Item> kept;
  for (const Item& item : items) {
    if (best.size() == most && best.top() >= item.value) continue;
    kept.push_back(item);
    best.push(item.value);
    if (best.size() > most) best.pop();
  }
  return kept;
}

// For any whole items within the limit, some pick is as cheap and as valuable. Picks of nearly one
// cost are merged into one with the lower cost and the higher value.
std::vector<Item> PicksOf(std::span<const Item> items, double limit) {
  std::vector<Item> picks = {{0, 0}};
  std::vector<Item> merged;
  for (const Item& item : items) {
    merged = picks;
    for (const Item& pick : picks) {
      if (pick.cost + item.cost <= limit)
        merged.push_back({pick.value + item.value, pick.cost + item.cost});
    }
    std::ranges::inplace_merge(merged, merged.begin() + std::ssize(picks), IsCheaper);
    picks.resize(1);
    for (const Item& pick : merged) {
      if (pick.value <= picks.back().value) continue;
      if (pick.cost - picks.back().cost < limit / kMostPicks) {
        picks.back().value = pick.value;
      } else {
        picks.push_back(pick);
      }
    }
  }
  return picks;
}

}  // namespace

std::vector<double> Knapsack::Most(std::span<const double> limits) const {
  const double largest = limits.back();
  std::vector<Item> small;
  std::vector<Item> large;
  for (const Item& item : items) {
    if (item.cost > largest || item.value <= outsider_rate * item.cost) continue;
    (item.cost > kLargeShare * largest ? large : small).push_back(item);
  }
  // The best so many cost more than any limit, so the others would never be reached.
  const auto enough = static_cast<size_t>(largest / lowest_cost) + 1;
  if (small.size() > enough) {
    std::ranges::nth_element(small, small.begin() + static_cast<ptrdiff_t>(enough), HasBetterRate);
    small.resize(enough);
  }
  if (!large.empty()) large = Undominated(std::move(large), largest);
  std::vector<Item> all = small;
  all.insert(all.end(), large.begin(), large.end());
  const SplitItems relaxed(std::move(all), *this);
  std::vector<double> most;
  most.reserve(limits.size());
  for (const double limit : limits) most.push_back(relaxed.Most(limit));
  if (large.empty() ||
      std::ranges::none_of(limits, [&](double limit) { return relaxed.Splits(limit); }))
    return most;

  std::ranges::sort(large, HasBetterRate);
  for (; large.size() > kMostWholeItems; large.pop_back()) small.push_back(large.back());
  const SplitItems rest(std::move(small), *this);
  const std::vector<Item> picks = PicksOf(large, largest);
  for (size_t i = 0; i < limits.size(); ++i) {
    double best = 0;
    for (const Item& pick : picks) {
      if (pick.cost <= limits[i])
        best = std::max(best, pick.value + rest.Most(limits[i] - pick.cost));
    }
    most[i] = std::min(most[i], best);
  }
  return most;
}

}  // namespace trueseed

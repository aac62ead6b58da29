#include "server/mechanism/category_figures.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <utility>

#include "server/mechanism/claims.h"

namespace trueseed {

SampleLayout::SampleLayout(const Offer& offer, size_t depth) : offsets({0}) {
  std::map<std::pair<const ReadyPlan*, size_t>, uint32_t> numbers;  // by plan and world
  std::map<std::pair<const ReadyPlan*, uint32_t>, size_t> worlds;   // used, by plan and category
  for (const SharingRules::Member& member : offer.sharing.members) {
    const size_t ladder = offer.LadderOf(static_cast<Owner>(list_of.size()));
    const ReadyPlan* const plan = offer.plans[ladder];
    const size_t world = offer.own_plans ? worlds[{plan, member.category}]++ : 0;
    const auto [entry, is_new] = numbers.try_emplace({plan, world}, lists.size());
    list_of.push_back(entry->second);
    if (!is_new) continue;
    lists.push_back({ladder, std::min(depth, plan->content().seeds.size())});
    offsets.push_back(offsets.back() + lists.back().length);
  }
}

// Finds who wins a row in each category.
class CategoryFigures::Contests {
 public:
  // The purchases must outlive it.
  Contests(const CategoryFigures& figures, std::span<const Purchase> purchases)
      : figures_(figures),
        purchases_(purchases),
        first_at_(figures.layout_.offsets.back(), kNone),
        next_(purchases.size()),
        categories_(figures.offer_.sharing.categories),
        claim_of_(figures.layout_.list_of.size(), kNone) {
    for (uint32_t i = 0; i < purchases.size(); ++i)
      next_[i] = std::exchange(first_at_[PlaceOf(purchases[i])], i);
  }

  // Among the sample's.
  uint32_t PlaceOf(const Purchase& purchase) const {
    return figures_.layout_.offsets[figures_.layout_.list_of[purchase.owner]] + purchase.place;
  }
  uint32_t CategoryOf(Owner owner) const { return figures_.offer_.sharing.members[owner].category; }

  // As ClaimFinder::Find().
  std::span<const Claim> Find(std::span<const uint32_t> places, size_t row) {
    for (const Claim& claim : claims_) {
      claim_of_[claim.owner] = kNone;
      categories_[CategoryOf(claim.owner)] = {};
    }
    claims_.clear();
    credited_.clear();
    for (const uint32_t place : places) {
      for (uint32_t i = first_at_[place]; i != kNone; i = next_[i]) Enter(i);
    }
    for (Claim& claim : claims_) {
      claim.value *= figures_.sample_.Worth(row, figures_.layout_.list_of[claim.owner]) /
                     categories_[CategoryOf(claim.owner)].appeal;
    }
    return claims_;
  }

  // The purchases that share the claims just found, and each one's claim.
  std::span<const uint32_t> credited() const { return credited_; }
  const Claim& Of(Owner owner) const { return claims_[claim_of_[owner]]; }

 private:
  static constexpr uint32_t kNone = UINT32_MAX;

  struct Category {
    double appeal = 0;     // of its claimants
    bool settled = false;  // a rival of the winner has been met, so no later seed could win
  };

  void Enter(uint32_t number) {
    const Purchase& purchase = purchases_[number];
    const bool ranked = figures_.sample_.ranked;
    Category& category = categories_[CategoryOf(purchase.owner)];
    if (category.settled) return;
    if (uint32_t& at = claim_of_[purchase.owner]; at != kNone) {
      claims_[at].price = std::min(claims_[at].price, purchase.total);
      if (ranked) return;
      ++claims_[at].seeds;
    } else if (ranked && category.appeal > 0) {
      category.settled = true;
      return;
    } else {
      at = static_cast<uint32_t>(claims_.size());
      claims_.push_back(
          {purchase.owner, purchase.total, figures_.offer_.appeals[purchase.owner], 1});
      category.appeal += claims_.back().value;
    }
    credited_.push_back(number);
  }

  const CategoryFigures& figures_;
  const std::span<const Purchase> purchases_;
  std::vector<uint32_t> first_at_;  // by place: a list of its purchases, linked by `next_`
  std::vector<uint32_t> next_;
  std::vector<Category> categories_;
  std::vector<uint32_t> claim_of_;  // by advertiser
  std::vector<Claim> claims_;
  std::vector<uint32_t> credited_;
};

// How many samples a row stands for in each category. Nothing that is ranked after a category's own
// seed can win, so for one that holds the stop seed, the cut rows are as good as whole.
class CategoryFigures::RowWeights {
 public:
  RowWeights(const CategoryFigures& figures, const Contests& contests,
             std::span<const Purchase> held)
      : figures_(figures),
        all_count_(figures.offer_.sharing.categories, figures.sample_.cut_samples == 0),
        largest_scale_(std::ranges::max(figures.sample_.scales)) {
    for (const Purchase& purchase : held) {
      if (contests.PlaceOf(purchase) == figures.sample_.stop_place)
        all_count_[CategoryOf(purchase.owner)] = true;
    }
  }

  // Calls visit(places, row) for each row, and weighs that row's claims meanwhile.
  void ForEachRow(absl::FunctionRef<void(std::span<const uint32_t>, size_t)> visit) {
    const JointSample& sample = figures_.sample_;
    for (size_t row = 0; row < sample.rows.size(); ++row) {
      weight_of_whole_ = sample.Weight(row);
      visit(sample.rows[row], row);
    }
    weight_of_whole_ = 0;
    for (size_t row = 0; row < sample.cut_rows.size(); ++row) visit(sample.cut_rows[row], row);
  }

  double Weighed(const Claim& claim) const {
    return claim.value * (all_count_[CategoryOf(claim.owner)] ? 1 : weight_of_whole_);
  }

  // The claims' part of the total, for TotalOf().
  double Sum(std::span<const Claim> claims) const {
    double sum = 0;
    for (const Claim& claim : claims)
      sum += Weighed(claim) * figures_.ScaleOf(claim.owner) / largest_scale_;
    return sum;
  }

  Estimate Of(Owner owner, const Winnings& won) const {
    return EstimateOf(won, figures_.sample_.samples, MostIn(CategoryOf(owner)),
                      figures_.ScaleOf(owner));
  }

  // `won` comes from these purchases alone.
  Estimate TotalOf(const Winnings& won, std::span<const Purchase> purchases) const {
    std::set<uint32_t> categories;
    for (const Purchase& purchase : purchases) categories.insert(CategoryOf(purchase.owner));
    double most = 0;
    for (const uint32_t category : categories) most += MostIn(category);
    return most > 0 ? EstimateOf(won, figures_.sample_.samples, most, largest_scale_) : Estimate();
  }

 private:
  uint32_t CategoryOf(Owner owner) const { return figures_.offer_.sharing.members[owner].category; }
  double MostIn(uint32_t category) const {
    return all_count_[category] ? 1 : figures_.sample_.MostWeight();
  }

  const CategoryFigures& figures_;
  std::vector<bool> all_count_;
  const double largest_scale_;
  double weight_of_whole_ = 0;
};

CategoryFigures::Split CategoryFigures::Value(std::span<const Purchase> purchases) const {
  Contests contests(*this, purchases);
  RowWeights weights(*this, contests, purchases);
  std::vector<Winnings> by_advertiser(layout_.list_of.size());
  std::vector<Winnings> by_purchase(purchases.size());
  Winnings total;
  weights.ForEachRow([&](std::span<const uint32_t> places, size_t row) {
    const std::span<const Claim> claims = contests.Find(places, row);
    for (const Claim& claim : claims) Win(by_advertiser[claim.owner], weights.Weighed(claim));
    Win(total, weights.Sum(claims));
    for (const uint32_t number : contests.credited()) {
      const Claim& claim = contests.Of(purchases[number].owner);
      Win(by_purchase[number], weights.Weighed(claim) / claim.seeds);
    }
  });
  Split split = {
      std::vector<Estimate>(by_advertiser.size()), {}, weights.TotalOf(total, purchases)};
  for (size_t i = 0; i < purchases.size(); ++i) {
    const Owner owner = purchases[i].owner;
    split.by_purchase.push_back(weights.Of(owner, by_purchase[i]));
    split.by_advertiser[owner] = weights.Of(owner, by_advertiser[owner]);
  }
  return split;
}

// The added seeds are priced by their order, so a claim's price names the first that wins the row.
CategoryFigures::Additions CategoryFigures::Add(std::span<const Award> kept,
                                                std::span<const Award> added) const {
  std::vector<Purchase> all;
  for (const Award& award : kept) all.push_back({award.owner, award.place, 0});
  for (int64_t order = 0; const Award& award : added)
    all.push_back({award.owner, award.place, ++order});
  const auto held = std::span<const Purchase>(all).first(kept.size());
  Contests before(*this, held);
  Contests after(*this, all);
  RowWeights weights(*this, before, held);
  std::vector<Winnings> by_seed(added.size());
  Winnings total;
  weights.ForEachRow([&](std::span<const uint32_t> places, size_t row) {
    const std::span<const Claim> claims = after.Find(places, row);
    if (std::ranges::none_of(claims, &Claim::price)) return;
    for (const Claim& claim : claims) {
      if (claim.price > 0) Win(by_seed[claim.price - 1], weights.Weighed(claim));
    }
    Win(total, weights.Sum(claims) - weights.Sum(before.Find(places, row)));
  });
  total.sum = std::max(0.0, total.sum);  // a user can be won by one to whom it is worth less
  Additions additions = {.total = weights.TotalOf(total, std::span(all).last(added.size()))};
  for (size_t i = 0; i < added.size(); ++i)
    additions.by_seed.push_back(weights.Of(added[i].owner, by_seed[i]));
  return additions;
}

absl::StatusOr<CategoryFigures::Outlook> CategoryFigures::Expect(
    size_t plays, absl::FunctionRef<std::vector<Purchase>(size_t play)> purchases_of,
    std::span<const Amounts> lower, const StopCheck& stop) const {
  constexpr size_t kMostEntries = 1 << 23;  // unless one pass over the rows takes more
  const size_t stride = std::min(plays, 1 + plays * sample_.rows.items.size() / kMostEntries);
  const size_t count = lower.size();
  std::vector<std::vector<Winnings>> gains;  // at the least report that wins them
  for (const Amounts& amounts : lower) gains.emplace_back(amounts.size() + 1);
  std::vector<Winnings> over_plays(count);
  std::vector<double> noise(count);  // what valuing a play on a part of the rows adds to its square
  const auto all = static_cast<double>(plays);
  const auto parts = static_cast<double>(stride);
  for (size_t play = 0; play < plays; ++play) {
    RETURN_IF_ERROR(CheckStop(stop));
    const std::vector<Purchase> purchases = purchases_of(play);
    Contests contests(*this, purchases);
    const size_t plays_of_rows = (plays - play % stride + stride - 1) / stride;
    const double part = 1 / static_cast<double>(plays_of_rows);
    std::vector<Winnings> won(count);
    for (size_t row = play % stride; row < sample_.rows.size(); row += stride) {
      const std::span<const Claim> claims = contests.Find(sample_.rows[row], row);
      const double weight = claims.empty() ? 0 : sample_.Weight(row);
      for (const Claim& claim : claims) {
        const Amounts& amounts = lower[claim.owner];
        const double value = weight * claim.value;
        Winnings& gain =
            gains[claim.owner][std::ranges::lower_bound(amounts, claim.price) - amounts.begin()];
        gain.sum += part * value;
        gain.sum_of_squares += part * value * value;
        Win(won[claim.owner], value);
      }
    }
    for (size_t owner = 0; owner < count; ++owner) {
      Win(over_plays[owner], parts * won[owner].sum);
      noise[owner] += parts * (parts - 1) * won[owner].sum_of_squares;
    }
  }
  Outlook outlook = {std::vector<std::vector<Estimate>>(count)};
  for (size_t owner = 0; owner < count; ++owner) {
    const double mean = over_plays[owner].sum / all;
    const double variance = (over_plays[owner].sum_of_squares - noise[owner]) / all - mean * mean;
    const double luck =
        std::sqrt(std::max(0.0, variance)) * ScaleOf(owner) / static_cast<double>(sample_.samples);
    outlook.luck.push_back(luck);
    const double from_plays = 1.96 * luck / std::sqrt(all);
    Winnings sum;
    for (size_t i = 0; i < lower[owner].size(); ++i) {
      sum = {sum.sum + gains[owner][i].sum, sum.sum_of_squares + gains[owner][i].sum_of_squares};
      Estimate point = EstimateOf(sum, sample_.samples, sample_.MostWeight(), ScaleOf(owner));
      point.margin = std::sqrt(point.margin * point.margin + from_plays * from_plays);
      outlook.curves[owner].push_back(lower[owner][i] == 0 ? Estimate() : point);
    }
  }
  return outlook;
}

}  // namespace trueseed

#include "tests/reference/exact_oracle.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <set>

namespace trueseed::reference {

ExactOracle ExactOracle::Random(bool additive, int seeds, std::mt19937& random) {
  std::vector<int> order(seeds);
  std::iota(order.begin(), order.end(), 0);
  std::vector<List> lists(1 + random() % (3 * seeds));
  const int64_t scale = random() % 2 == 0 ? 3 : 1'000'000;  // many ties, or hardly any
  int64_t samples = 1;
  for (List& list : lists) {
    std::ranges::shuffle(order, random);
    const size_t longest = random() % 4 == 0 ? seeds : std::min(seeds, 3);
    list.seeds.assign(order.begin(), order.begin() + static_cast<int>(1 + random() % longest));
    list.count = 1 + static_cast<int64_t>(random()) % scale;
    samples += list.count;
  }
  return {additive, seeds, std::move(lists), static_cast<uint64_t>(samples),
          static_cast<double>(samples)};
}

ExactOracle ExactOracle::OfOneHop(const Network& network) {
  constexpr double kScale = 1e6;
  std::vector<List> lists;
  for (const std::vector<int>& row : ArcsBy(network, &Arc::to)) {
    for (unsigned mask = 1; mask < 1U << row.size(); ++mask) {
      List& list = lists.emplace_back();
      double count = kScale * network.weights[network.arcs[row[0]].to];
      for (size_t i = 0; i < row.size(); ++i) {
        const Arc& arc = network.arcs[row[i]];
        if ((mask >> i & 1) != 0) list.seeds.push_back(arc.from);
        count *= (mask >> i & 1) != 0 ? arc.probability : 1 - arc.probability;
      }
      list.count = std::llround(count);
    }
  }
  std::map<int, int> place_of;
  for (auto left = std::ranges::count(network.weights, 0); left > 0; --left) {
    std::map<int, int64_t> gains;
    for (const List& list : lists) {
      const bool covered =
          std::ranges::any_of(list.seeds, [&](int node) { return place_of.contains(node); });
      for (const int node : list.seeds) {
        if (!place_of.contains(node)) gains[node] += covered ? 0 : list.count;
      }
    }
    place_of.emplace(
        std::ranges::max_element(gains, {}, [](auto& gain) { return gain.second; })->first,
        place_of.size());
  }
  for (List& list : lists) {
    for (int& seed : list.seeds) seed = place_of[seed];
  }
  const double weight = std::accumulate(network.weights.begin(), network.weights.end(), 0.0);
  return {false, static_cast<int>(place_of.size()), std::move(lists),
          static_cast<uint64_t>(weight * kScale), weight};
}

std::vector<int> ExactOracle::Claimants(const List& list, int total) const {
  std::vector<int> claimants;
  std::ranges::copy_if(list.seeds, std::back_inserter(claimants),
                       [&](int seed) { return seed < total; });
  if (additive_ && claimants.size() > 1) claimants.resize(1);
  return claimants;
}

ShareCounts ExactOracle::Counts() const {
  std::map<std::vector<uint32_t>, uint64_t> patterns;
  for (const List& list : lists_) {
    if (!additive_) {
      const std::set<uint32_t> sorted(list.seeds.begin(), list.seeds.end());
      patterns[{sorted.begin(), sorted.end()}] += list.count;
      continue;
    }
    for (int seed = 0; seed < seeds_; ++seed) {
      if (Claimants(list, seed + 1) != std::vector{seed}) continue;
      const std::vector<int> before = Claimants(list, seed);
      std::vector<uint32_t> pattern(before.begin(), before.end());
      pattern.push_back(seed);
      patterns[pattern] += list.count;
    }
  }
  ShareCounts counts{additive_, seeds_, samples_, total_weight_};
  for (const auto& [pattern, count] : patterns) counts.Add(pattern, count);
  return counts;
}

int64_t ExactOracle::Covered(int total) const {
  int64_t covered = 0;
  for (const List& list : lists_) covered += std::ranges::min(list.seeds) < total ? list.count : 0;
  return covered;
}

Division ExactOracle::Divide(std::span<const Owner> owners, std::span<const double> appeals) const {
  Division division{std::vector<Winnings>(appeals.size()), std::vector<Winnings>(owners.size())};
  for (const List& list : lists_) {
    std::map<Owner, std::vector<int>> present;
    for (const int seed : Claimants(list, static_cast<int>(owners.size())))
      present[owners[seed]].push_back(seed);
    double appeal = 0;
    for (const auto& [owner, seeds] : present) appeal += appeals[owner];
    const auto credit = [&](Winnings& winnings, double share) {
      winnings.sum += static_cast<double>(list.count) * share;
      winnings.sum_of_squares += static_cast<double>(list.count) * share * share;
    };
    for (const auto& [owner, seeds] : present) {
      const double share = appeals[owner] / appeal;
      credit(division.by_advertiser[owner], share);
      for (const int seed : seeds)
        credit(division.by_seed[seed], share / static_cast<double>(seeds.size()));
    }
  }
  return division;
}

Winnings ExactOracle::Gap(std::span<const Owner> from, std::span<const Owner> to,
                          std::span<const double> appeals) const {
  Winnings gap;
  for (const List& list : lists_) {
    const ExactOracle one(additive_, seeds_, {{list.seeds, 1}}, 1, 1);
    const double change = one.Divide(to, appeals).by_advertiser[0].sum -
                          one.Divide(from, appeals).by_advertiser[0].sum;
    gap.sum += static_cast<double>(list.count) * change;
    gap.sum_of_squares += static_cast<double>(list.count) * change * change;
  }
  return gap;
}

std::vector<int64_t> ExactOracle::SeedShares(int total) const {
  std::vector<int64_t> shares(total);
  for (const List& list : lists_) {
    for (const int seed : Claimants(list, total)) shares[seed] += list.count;
  }
  return shares;
}

std::vector<int64_t> ExactOracle::ContestSizes(int total) const {
  std::vector<int64_t> sizes(total + 1);
  for (const List& list : lists_) sizes[Claimants(list, total).size()] += list.count;
  sizes[0] = 0;
  return sizes;
}

void ExactOracle::Challenge(const Orderings& orderings, int seed, std::span<uint32_t> of_first,
                            std::span<uint32_t> of_second) const {
  std::ranges::fill(of_first, 0);
  std::ranges::fill(of_second, 0);
  for (const List& list : lists_) {
    const std::vector<int> before = Claimants(list, seed);
    if (before.empty() || std::ranges::count(Claimants(list, seed + 1), seed) == 0) continue;
    for (size_t i = 0; i < orderings.count(); ++i) {
      const auto firsts =
          std::ranges::count_if(before, [&](int held) { return orderings.FirstOwns(i, held); });
      if (firsts == std::ssize(before)) of_first[i] += list.count;
      if (firsts == 0) of_second[i] += list.count;
    }
  }
}

}  // namespace trueseed::reference

#include "server/planning/sampled_oracle.h"

#include <algorithm>
#include <array>
#include <numeric>

namespace trueseed {
namespace {

void Credit(Winnings& winnings, double share, double samples) {
  winnings.sum += share * samples;
  winnings.sum_of_squares += share * share * samples;
}

}  // namespace

SampledOracle::SampledOracle(const ShareCounts& counts)
    : counts_(counts), covered_(counts.seed_count + 1), rivals_(counts.seed_count) {
  counts.ForEachPattern([&](std::span<const uint32_t> places, uint64_t samples) {
    if (!counts.additive || places.size() == 1) {
      covered_[places[0] + 1] += static_cast<int64_t>(samples);
    }
    for (uint32_t earlier = 1; earlier < places.size(); ++earlier) {
      rivals_[places[earlier]].push_back({places.data(), earlier, static_cast<uint32_t>(samples)});
    }
  });
  std::partial_sum(covered_.begin(), covered_.end(), covered_.begin());
}

template <typename Visit>
void SampledOracle::ForEachContest(size_t total, Visit visit) const {
  const uint32_t* places = counts_.places.data();
  for (size_t i = 0; i < counts_.lengths.size() && *places < total;
       places += counts_.lengths[i++]) {
    visit(std::span(places, std::lower_bound(places, places + counts_.lengths[i], total)),
          counts_.counts[i]);
  }
}

std::vector<int64_t> SampledOracle::SeedShares(int total) const {
  std::vector<int64_t> shares(total);
  for (int seed = 0; seed < total; ++seed) {
    int64_t share = covered_[seed + 1] - covered_[seed];
    for (const Rivals& loser : rivals_[seed]) {
      share += loser.samples;
      shares[*loser.places] -= loser.samples;
    }
    shares[seed] = share;
  }
  return shares;
}

std::vector<int64_t> SampledOracle::ContestSizes(int total) const {
  std::vector<int64_t> sizes(total + 1);
  ForEachContest(total, [&](auto places, uint64_t samples) {
    sizes[places.size()] += static_cast<int64_t>(samples);
  });
  return sizes;
}

Division SampledOracle::Divide(std::span<const Owner> owners,
                               std::span<const double> appeals) const {
  Division division{std::vector<Winnings>(appeals.size()), std::vector<Winnings>(owners.size())};
  if (additive()) {
    const std::vector<int64_t> shares = SeedShares(static_cast<int>(owners.size()));
    for (size_t seed = 0; seed < owners.size(); ++seed) {
      Credit(division.by_seed[seed], 1, static_cast<double>(shares[seed]));
      Credit(division.by_advertiser[owners[seed]], 1, static_cast<double>(shares[seed]));
    }
    return division;
  }
  std::vector<int> seeds_present(appeals.size());
  ForEachContest(owners.size(), [&](std::span<const uint32_t> places, uint64_t count) {
    const auto samples = static_cast<double>(count);
    double appeal_present = 0;
    for (const uint32_t place : places) {
      if (seeds_present[owners[place]]++ == 0) appeal_present += appeals[owners[place]];
    }
    for (const uint32_t place : places) {  // an advertiser's seeds share its part equally
      const Owner owner = owners[place];
      Credit(division.by_seed[place], appeals[owner] / appeal_present / seeds_present[owner],
             samples);
    }
    for (const uint32_t place : places) {
      const Owner owner = owners[place];
      if (std::exchange(seeds_present[owner], 0) == 0) continue;
      Credit(division.by_advertiser[owner], appeals[owner] / appeal_present, samples);
    }
  });
  return division;
}

Winnings SampledOracle::Gap(std::span<const Owner> from, std::span<const Owner> to,
                            std::span<const double> appeals) const {
  Winnings gap;
  if (additive()) {
    const std::vector<int64_t> shares = SeedShares(static_cast<int>(from.size()));
    for (size_t seed = 0; seed < from.size(); ++seed) {
      Credit(gap, from[seed] - to[seed], static_cast<double>(shares[seed]));
    }
    return gap;
  }
  ForEachContest(from.size(), [&](std::span<const uint32_t> places, uint64_t samples) {
    const auto share_of_first = [&](std::span<const Owner> owners) {
      std::array<double, 2> present = {};
      for (const uint32_t place : places) present[owners[place]] = appeals[owners[place]];
      return present[0] / (present[0] + present[1]);
    };
    Credit(gap, share_of_first(to) - share_of_first(from), static_cast<double>(samples));
  });
  return gap;
}

void SampledOracle::Challenge(const Orderings& orderings, int seed, std::span<uint32_t> of_first,
                              std::span<uint32_t> of_second) const {
  SumSoleOwners(orderings, rivals_[seed], of_first, of_second);
}

}  // namespace trueseed

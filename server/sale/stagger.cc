#include "server/sale/stagger.h"

#include <fmt/core.h>

#include <algorithm>
#include <unordered_set>
#include <utility>

#include "server/mechanism/draw_source.h"

namespace trueseed {

std::vector<SeedPair> PairSeeds(const ReadyPlan& plan, std::span<const std::string_view> seeds) {
  std::unordered_set<std::string_view> left(seeds.begin(), seeds.end());
  std::vector<std::pair<double, std::string_view>> ranked;
  const std::vector<std::string>& ladder = plan.content().seeds;
  for (int place = 0; std::cmp_less(place, ladder.size()) && !left.empty(); ++place) {
    if (left.erase(ladder[place]) == 0) continue;
    ranked.emplace_back(plan.oracle().TotalReach(place + 1) - plan.oracle().TotalReach(place),
                        ladder[place]);
  }
  std::ranges::stable_sort(ranked, std::greater(), &std::pair<double, std::string_view>::first);
  std::vector<SeedPair> pairs;
  for (size_t i = 0; i + 1 < ranked.size(); i += 2)
    pairs.push_back({ranked[i].second, ranked[i + 1].second});
  return pairs;
}

std::vector<std::string_view> LaterSeeds(std::span<const SeedPair> pairs, std::string_view secret,
                                         size_t advertiser) {
  SecretSource coins(StreamKey(secret, fmt::format("stagger {}", advertiser)));
  std::vector<std::string_view> later;
  later.reserve(pairs.size());
  for (const SeedPair& pair : pairs) later.push_back(pair.at(coins.Below(2)));
  return later;
}

}  // namespace trueseed

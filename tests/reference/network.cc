#include "tests/reference/network.h"

#include <algorithm>
#include <climits>
#include <cstdint>
#include <map>
#include <stdexcept>

namespace trueseed::reference {
namespace {

// For each node, a bit for each impression that reaches it: all of them, or the nearest only.
std::vector<uint64_t> Flood(const Network& network, const Adjacency& leaving,
                            const std::vector<char>& live, const Model& model,
                            const std::vector<Placement>& effective) {
  if (effective.size() > 64) throw std::invalid_argument("more than 64 impressions");
  std::vector<uint64_t> reached(network.size());
  std::map<int, uint64_t> front;
  for (size_t i = 0; i < effective.size(); ++i) front[effective[i].node] |= uint64_t{1} << i;
  for (int hops = 0; !front.empty(); ++hops) {
    for (const auto& [node, bits] : front) reached[node] |= bits;
    if (hops == model.max_hops.value_or(INT_MAX)) break;
    std::map<int, uint64_t> next;
    for (const auto& [node, bits] : front) {
      for (const int arc : leaving[node]) {
        const int to = network.arcs[arc].to;
        const bool open = model.adoption == Adoption::kOverlap || reached[to] == 0;
        if (live[arc] != 0 && open && (bits & ~reached[to]) != 0) next[to] |= bits & ~reached[to];
      }
    }
    front = std::move(next);
  }
  return reached;
}

}  // namespace

Adjacency ArcsBy(const Network& network, int Arc::* end) {
  Adjacency arcs(network.size());
  for (int arc = 0; arc < std::ssize(network.arcs); ++arc)
    arcs[network.arcs[arc].*end].push_back(arc);
  return arcs;
}

std::vector<double> SettleWorld(const Network& network, const Adjacency& leaving,
                                const std::vector<char>& live, const Competition& competition,
                                const std::vector<Placement>& effective) {
  std::map<uint64_t, double> weight_by_contenders;
  const std::vector<uint64_t> reached = Flood(network, leaving, live, competition.model, effective);
  for (int node = 0; node < network.size(); ++node) {
    if (reached[node] != 0) weight_by_contenders[reached[node]] += network.weights[node];
  }
  std::vector<double> reach(competition.advertisers());
  for (const auto& [contenders, weight] : weight_by_contenders) {
    std::vector<double> odds(reach.size());
    for (size_t i = 0; i < effective.size(); ++i) {
      if ((contenders >> i & 1) == 0) continue;
      const auto [node, advertiser] = effective[i];
      if (competition.model.adoption == Adoption::kOverlap) {
        odds[advertiser] = competition.appeals[advertiser];
      } else {  // each nearest user counts once, however many impressions it had
        odds[advertiser] +=
            1.0 / static_cast<double>(std::ranges::count(effective, node, &Placement::node));
      }
    }
    double sum = 0;
    for (const double part : odds) sum += part;
    for (size_t i = 0; i < reach.size(); ++i) reach[i] += weight * odds[i] / sum;
  }
  return reach;
}

}  // namespace trueseed::reference

#include "server/learning/hub_exposures.h"

#include <algorithm>
#include <utility>

namespace trueseed {

std::vector<uint32_t> HubExposures::ChooseHubs(NodeId target,
                                               std::span<const NodeId> sources) const {
  constexpr uint64_t kLeastAdoptions = 64;
  constexpr uint64_t kWorkToSearch = 4;  // a hub's list, in units of listing one adoption
  const auto adoptions = [&](uint32_t place) { return activity_.Of(sources[place]).size(); };
  std::vector<uint32_t> hubs;
  uint64_t listed = activity_.Of(target).size();
  for (uint32_t place = 0; place < sources.size(); ++place) {
    listed += adoptions(place);
    if (adoptions(place) >= kLeastAdoptions) hubs.push_back(place);
  }
  const size_t most = std::min(kMostHubs, hubs.size());
  std::ranges::partial_sort(hubs, hubs.begin() + static_cast<ptrdiff_t>(most),
                            [&](uint32_t a, uint32_t b) {
                              return std::pair(adoptions(a), b) > std::pair(adoptions(b), a);
                            });
  size_t best = 0;
  uint64_t least_work = listed / 2;
  for (size_t count = 1; count <= most; ++count) {
    listed -= adoptions(hubs[count - 1]);
    const uint64_t work = listed * (1 + kWorkToSearch * count) + (count << count);
    if (work < least_work) best = count;
    least_work = std::min(least_work, work);
  }
  hubs.resize(best);
  return hubs;
}

std::vector<uint32_t> HubExposures::CountCampaigns(const std::vector<NodeId>& hubs) {
  if (const auto known = counts_.find(hubs); known != counts_.end()) return known->second;
  for (size_t bit = 0; bit < hubs.size(); ++bit) {
    for (const Event& adoption : activity_.Of(hubs[bit])) subsets_[adoption.campaign] |= 1U << bit;
  }
  std::vector<uint32_t> counts(size_t{1} << hubs.size());
  for (const NodeId hub : hubs) {
    for (const Event& adoption : activity_.Of(hub))
      ++counts[std::exchange(subsets_[adoption.campaign], 0)];
  }
  counts[0] = 0;
  if (counts_.size() == kMostRemembered) counts_.clear();
  return counts_[hubs] = std::move(counts);
}

}  // namespace trueseed

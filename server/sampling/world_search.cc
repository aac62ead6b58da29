#include "server/sampling/world_search.h"

#include <cmath>

namespace trueseed {

std::span<const double> WorldSearch::Spread(std::span<WholeWorld> worlds, NodeId user, int earlier,
                                            bool take) {
  size_t queued = 0;
  for (size_t found = FindUser(worlds, user, earlier, take); found > 0;) {
    const size_t fresh = Admit(worlds, found, queued);
    found = FindChildren(worlds, std::span(queue_).subspan(queued, fresh));
    queued += fresh;
  }
  const double acceptance = sampler_->model().acceptance;
  const float restore = take ? static_cast<float>(acceptance - 1) : -1;
  for (const Place place : std::span(queue_).first(queued))
    worlds[place.world].components_[place.component].miss *= restore;
  visits_ += worlds.size() + queued;
  const std::span<double> gains = std::span(gains_).first(worlds.size());
  for (double& gain : gains) gain *= acceptance;
  return gains;
}

// Where the user has no component, all that it can gain is itself.
size_t WorldSearch::FindUser(std::span<WholeWorld> worlds, NodeId user, int earlier, bool take) {
  const double refusal = 1 - sampler_->model().acceptance;
  double own = sampler_->graph().weight(user) / sampler_->graph().total_weight();
  for (int copy = 0; copy < earlier; ++copy) own *= refusal;
  size_t found = 0;
  for (uint32_t number = 0; number < worlds.size(); ++number) {
    WholeWorld& world = worlds[number];
    // From upstream, all that is downstream is gained through the core.
    downstream_misses_[number] =
        world.keeps_downstream_ && !world.ReachesCore(user) ? world.core_miss_ : 0;
    if (take && world.ReachesCore(user)) world.core_miss_ *= refusal;
    const auto linked = static_cast<size_t>(world.Has(&WholeWorld::Block::linked, user));
    const auto downstream = static_cast<size_t>(world.Has(&WholeWorld::Block::downstream, user));
    const std::array<double, 4> misses = {1, downstream_misses_[number], 0, 0};
    gains_[number] = own * misses[2 * linked + downstream];
    found_[found] = {number, world.LinkedBefore(user)};
    found += linked;
  }
  for (Place& place : std::span(found_).first(found)) {
    place.component = worlds[place.world].component_of_[place.component];
    __builtin_prefetch(&worlds[place.world].components_[place.component]);
  }
  return found;
}

size_t WorldSearch::Admit(std::span<WholeWorld> worlds, size_t found, size_t queued) {
  if (queue_.size() < queued + found) queue_.resize(2 * (queued + found));
  Place* const first = queue_.data() + queued;
  Place* out = first;
  for (const Place place : std::span(found_).first(found)) {
    WholeWorld& world = worlds[place.world];
    WholeWorld::Component& component = world.components_[place.component];
    double open = 1;
    if (world.keeps_downstream_ && world.is_downstream_[place.component]) {
      open = downstream_misses_[place.world];
      if (open == 0) continue;
    }
    const float miss = component.miss;
    const float fresh_miss = (miss + std::abs(miss)) / 2;  // 0 if it is queued, with no branch
    gains_[place.world] += open * fresh_miss * component.weight;
    component.miss = -std::abs(miss);
    __builtin_prefetch(&world.children_[component.first_child]);
    *out = place;
    out += static_cast<size_t>(miss > 0);
  }
  return out - first;
}

size_t WorldSearch::FindChildren(std::span<const WholeWorld> worlds,
                                 std::span<const Place> parents) {
  size_t found = 0;
  for (const auto [number, parent] : parents) {
    const WholeWorld& world = worlds[number];
    const uint32_t* const children = &world.children_[world.components_[parent].first_child];
    const size_t count =
        world.components_[parent + 1].first_child - world.components_[parent].first_child;
    const size_t needed = found + count + WholeWorld::kSpareChildren;
    if (found_.size() < needed) found_.resize(2 * needed);
    // Copying a few too many costs less than one mispredicted branch.
    Place* const out = &found_[found];
    for (size_t i = 0; i < WholeWorld::kSpareChildren; ++i) out[i] = {number, children[i]};
    for (size_t i = WholeWorld::kSpareChildren; i < count; ++i) out[i] = {number, children[i]};
    found += count;
  }
  for (const Place place : std::span(found_).first(found))
    __builtin_prefetch(&worlds[place.world].components_[place.component]);
  return found;
}

}  // namespace trueseed

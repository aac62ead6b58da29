#include "server/sampling/world.h"

namespace trueseed {

double WholeWorld::Spread(NodeId user, int earlier, bool take, uint64_t& visits) {
  const double acceptance = sampler_->model().acceptance;
  const bool upstream = ReachesCore(user);
  // From upstream, all that is downstream is gained through the core.
  const double downstream_miss = upstream || !keeps_downstream_ ? 0 : core_miss_;
  if (take && upstream) core_miss_ *= 1 - acceptance;
  ++visits;
  if (!Has(&Block::linked, user)) {
    double miss = Has(&Block::downstream, user) ? downstream_miss : 1;
    for (int copy = 0; copy < earlier; ++copy) miss *= 1 - acceptance;
    return acceptance * miss * sampler_->graph().weight(user) / sampler_->graph().total_weight();
  }

  double gain = 0;
  const auto reach = [&](uint32_t number) {
    Component& component = components_[number];
    const double open = keeps_downstream_ && is_downstream_[number] ? downstream_miss : 1;
    if (component.miss <= 0 || open == 0) return;
    gain += open * component.miss * component.weight;
    component.miss = -component.miss;
    queue_.push_back(number);
  };
  reach(component_of_[LinkedBefore(user)]);
  for (size_t next = 0; next < queue_.size();) {
    const uint32_t number = queue_[next++];
    for (uint32_t child = components_[number].first_child;
         child < components_[number + 1].first_child; ++child) {
      reach(children_[child]);
    }
  }
  const float restore = take ? static_cast<float>(acceptance - 1) : -1;
  for (const uint32_t number : queue_) components_[number].miss *= restore;
  visits += queue_.size();
  queue_.clear();
  return acceptance * gain;
}

void WholeWorld::ForgetSeeds() {
  core_miss_ = 1;
  for (Component& component : components_) component.miss = 1;
}

}  // namespace trueseed

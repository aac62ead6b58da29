#include "server/sampling/spreader.h"

#include <algorithm>
#include <climits>

#include "server/base/portable_math.h"
#include "server/sampling/random.h"

namespace trueseed {

Spreader::Spreader(const OutEdges& edges, NodeId nodes, const Model& model)
    : edges_(edges),
      model_(model),
      adopted_(nodes),
      pressures_(model.spread == Spread::kThreshold ? nodes : 0) {}

void Spreader::Adopt(Adopter adopter) {
  if (adopted_[adopter.user]) return;
  adopted_[adopter.user] = true;
  queue_.push_back(adopter);
  if (adopter.own) won_.push_back(adopter.user);
}

void Spreader::Convince(Adopter adopter, double scale, uint64_t key) {
  Dice dice(SubKey(key, adopter.user));
  const auto factor = static_cast<float>(scale * 0x1p31);
  for (const auto [target, probability] : edges_.Of(adopter.user)) {
    if (static_cast<float>(static_cast<int32_t>(dice.Next() >> 33)) < probability * factor)
      Adopt({target, adopter.own});
  }
}

void Spreader::Press(Adopter adopter, double scale, uint64_t key) {
  for (const auto [target, probability] : edges_.Of(adopter.user)) {
    if (adopted_[target] || probability == 0) continue;
    if (pressures_[target] == 0) pressed_.push_back(target);
    pressures_[target] += probability;
    double threshold = Dice(SubKey(key, target)).Uniform();
    if (model_.switching_exponent) threshold = Exp(Log(threshold) / *model_.switching_exponent);
    if (scale * pressures_[target] > threshold) Adopt({target, adopter.own});
  }
}

std::span<const NodeId> Spreader::Run(std::span<const NodeId> own, std::span<const NodeId> rivals,
                                      double scale, uint64_t key) {
  won_.clear();
  Dice dice(SubKey(~key, 0));
  for (const bool is_own : {true, false}) {
    for (const NodeId seed : is_own ? own : rivals) {
      if (dice.Uniform() < model_.acceptance) Adopt({seed, is_own});
    }
  }
  work_ = 0;
  size_t next = 0;
  for (int hop = 0; hop < model_.max_hops.value_or(INT_MAX) && next < queue_.size(); ++hop) {
    if (!rivals.empty()) dice.Shuffle(std::span(queue_).subspan(next));  // so that ties are fair
    for (const size_t end = queue_.size(); next < end; ++next) {
      work_ += edges_.Of(queue_[next].user).size();
      pressures_.empty() ? Convince(queue_[next], scale, key) : Press(queue_[next], scale, key);
    }
  }
  work_ += 8 * queue_.size();  // each costs a read from far memory
  for (const Adopter adopter : queue_) adopted_[adopter.user] = false;
  for (const NodeId user : pressed_) pressures_[user] = 0;
  queue_.clear();
  pressed_.clear();
  return won_;
}

}  // namespace trueseed

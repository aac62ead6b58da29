#include "server/sampling/alias_table.h"

#include <algorithm>

namespace trueseed {

void AliasBuilder::Build(std::span<double> weights, double total, std::span<AliasEntry> table) {
  const auto size = static_cast<int32_t>(weights.size());
  light_.resize(std::max(light_.size(), weights.size() + 1));
  heavy_.resize(light_.size());
  size_t lights = 0;
  size_t heavies = 0;
  for (int32_t slot = 0; slot < size; ++slot) {
    weights[slot] = weights[slot] / total * size;
    table[slot] = {UINT32_MAX, 0};
    light_[lights] = heavy_[heavies] = slot;
    const bool light = weights[slot] < 1;
    lights += static_cast<size_t>(light);
    heavies += static_cast<size_t>(!light);
  }
  while (lights > 0 && heavies > 0) {
    const int32_t slot = light_[--lights];
    const int32_t alias = heavy_[heavies - 1];
    table[slot] = {static_cast<uint32_t>(std::max(weights[slot], 0.0) * 0x1p32), alias - slot};
    weights[alias] -= 1 - weights[slot];
    light_[lights] = alias;
    const bool drained = weights[alias] < 1;
    lights += static_cast<size_t>(drained);
    heavies -= static_cast<size_t>(drained);
  }
}

}  // namespace trueseed

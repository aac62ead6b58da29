#include "server/mechanism/table.h"

#include <cmath>

namespace trueseed {

Table::Table(const ShareOracle& oracle, TableAim aim, std::span<const double> appeals,
             int max_second)
    : oracle_(oracle), filler_(aim, max_second) {
  if (!oracle.additive()) {
    first_takes_ = std::llround(appeals[0] / (appeals[0] + appeals[1]) * kTableUnit);
    second_takes_ = kTableUnit - first_takes_;
  }
}

void Table::Advance() {
  const Diagonal& cells = filler_.diagonal();
  const int seed = cells.total;
  of_first_.resize(cells.orderings.stride());
  of_second_.resize(cells.orderings.stride());
  oracle_.Challenge(cells.orderings, seed, of_first_, of_second_);
  const int64_t reach = oracle_.Covered(seed + 1) * kTableUnit;
  const int64_t gain = reach - oracle_.Covered(seed) * kTableUnit;

  extensions_.resize(cells.values.size());
  for (size_t i = 0; i < extensions_.size(); ++i) {
    extensions_[i] = {cells.values[i] + gain + first_takes_ * of_second_[i],
                      cells.values[i] - second_takes_ * of_first_[i]};
  }
  filler_.Advance(reach, extensions_);
}

}  // namespace trueseed

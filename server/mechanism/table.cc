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

  // By value, so that the filler's writes cannot seem to change them.
  filler_.Advance(reach, [gain, first_takes = first_takes_, second_takes = second_takes_,
                          values = cells.values.data(), of_first = of_first_.data(),
                          of_second = of_second_.data()](size_t ordering, bool to_first) {
    return values[ordering] + (to_first ? gain + first_takes * of_second[ordering]
                                        : -second_takes * of_first[ordering]);
  });
}

}  // namespace trueseed

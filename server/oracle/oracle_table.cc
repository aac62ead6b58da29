#include "server/oracle/oracle_table.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace trueseed::oracle {

OracleTable::OracleTable(const Ladder& ladder, TableAim aim, int max_second)
    : ladder_(ladder), filler_(aim, max_second), orderings_(2, ladder.Prefix(0)) {
  for (int total = 0; total <= std::ssize(ladder.seeds()); ++total)
    largest_ = std::max(largest_, ladder.TotalReach(total));
}

// The largest total is 2^48 units, which leaves room for values that noise puts far above it.
int64_t OracleTable::Units(double reach) const {
  if (largest_ == 0) return 0;
  return std::llround(std::clamp(reach / largest_, 0.0, 0x1p10) * 0x1p48);
}

absl::Status OracleTable::Advance() {
  const CheckedOracle& oracle = ladder_.oracle();
  const int place = total();
  const Valued prefix = ladder_.Prefix(place + 1);
  std::vector<std::array<Valued, 2>> extended(orderings_.size());  // by the new seed's owner
  for (size_t i = 0; i < orderings_.size(); ++i) {
    for (const int owner : {0, 1}) {
      ASSIGN_OR_RETURN(extended[i][owner],
                       oracle.ValueWith(orderings_[i], ladder_.seeds()[place], owner));
      RETURN_IF_ERROR(oracle.CheckMechanismIndifference(prefix, extended[i][owner]));
    }
  }
  // The filler needs the assumptions exactly, so noise that goes against them is cut off. That
  // leaves no value further from the truth than noise could put it.
  reach_ = std::max(reach_, Units(prefix.total));
  filler_.Advance(reach_, [&](size_t ordering, bool to_first) {
    const int64_t before = filler_.diagonal().values[ordering];
    const int64_t after = Units(extended[ordering][to_first ? 0 : 1].reach[0]);
    return to_first ? std::max(before, after) : std::min(before, after);
  });

  const Orderings& kept = filler_.diagonal().orderings;
  orderings_.resize(kept.count());
  for (size_t i = 0; i < kept.count(); ++i)
    orderings_[i] = extended[filler_.ParentOf(i)][kept.FirstOwns(i, place) ? 0 : 1];
  return absl::OkStatus();
}

std::vector<double> OracleTable::Expected(int second) const {
  const double chance = Cell(filler_.diagonal(), second).ChanceOfHigh();
  const std::vector<double>& low = orderings_[Diagonal::Low(second)].reach;
  const std::vector<double>& high = orderings_[Diagonal::High(second)].reach;
  return {std::lerp(low[0], high[0], chance), std::lerp(low[1], high[1], chance)};
}

const Valued& OracleTable::Draw(int second, DrawSource& source) const {
  const bool high = Cell(filler_.diagonal(), second).DrawsHigh(source);
  return orderings_[high ? Diagonal::High(second) : Diagonal::Low(second)];
}

}  // namespace trueseed::oracle

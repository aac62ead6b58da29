#pragma once

#include <cstdint>
#include <vector>

#include "server/oracle/ladder.h"
#include "server/splits/table_filler.h"

namespace trueseed::oracle {

// Algorithm 1's table, filled from a user's oracle with four calls for each cell.
class OracleTable {
 public:
  // Only cells with up to `max_second` seeds for the second advertiser are filled.
  OracleTable(const Ladder& ladder, TableAim aim, int max_second);

  int total() const { return filler_.diagonal().total; }

  // Moves to the next total, which must not pass the ladder's length.
  absl::Status Advance();

  // For the cell of this total in which the second advertiser has `second` seeds.
  std::vector<double> Expected(int second) const;
  const Valued& Draw(int second, DrawSource& source) const;

 private:
  int64_t Units(double reach) const;

  const Ladder& ladder_;
  double largest_ = 0;  // total reach of any prefix; it sets the unit, so no budget may move it
  int64_t reach_ = 0;   // of the current prefix, in units
  TableFiller filler_;
  std::vector<Valued> orderings_;  // of the current diagonal
};

}  // namespace trueseed::oracle

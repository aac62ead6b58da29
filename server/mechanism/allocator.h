#pragma once

#include <array>
#include <mutex>
#include <vector>

#include "server/base/stop_check.h"
#include "server/mechanism/draw_source.h"
#include "server/mechanism/split_rule.h"
#include "server/mechanism/table.h"
#include "server/splits/turns.h"

namespace trueseed {

// One advertiser's figures, in units of reach.
struct Payoff {
  double reach = 0;  // of this draw
  double margin = 0;
  double expected = 0;   // over draws
  double deviation = 0;  // standard deviation over draws
};

struct Outcome {
  std::vector<Owner> owners;  // of the ladder's first seeds
  std::vector<Payoff> payoffs;
};

// Draw algorithm 1, which chooses and values on one oracle. Its figures are exact for that oracle,
// and so flatter a choice that was made on a sample. The oracle must outlive it. Thread-safe.
class Allocator {
 public:
  explicit Allocator(const ShareOracle& oracle) : oracle_(oracle) {}

  // `rule` must suit the bids and the oracle, as the mechanisms in kinds/ make sure.
  absl::StatusOr<Outcome> Draw(SplitRule rule, const Bids& bids, DrawSource& source,
                               const StopCheck& stop = {}) const;

  // The cell that a table draws from, for a total of 1 or more.
  absl::StatusOr<Cell> FindCell(SplitRule rule, const Bids& bids, const StopCheck& stop) const;

 private:
  // No cell depends on a report, so the small totals are filled once, for equal appeals.
  struct SmallTable {
    static constexpr int kTotals = 128;
    std::once_flag filled;
    std::vector<Diagonal> diagonals;
  };

  Outcome DrawCell(const Cell& cell, DrawSource& source) const;
  Outcome DrawLottery(SplitRule rule, const Bids& bids, DrawSource& source) const;

  const ShareOracle& oracle_;
  mutable std::array<SmallTable, 2> small_tables_;  // table-paper and table
};

}  // namespace trueseed

// The table for two advertisers, filled from a share oracle.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "server/mechanism/draw_source.h"
#include "server/mechanism/split_rule.h"
#include "server/planning/share_oracle.h"
#include "server/splits/table_filler.h"

namespace trueseed {

// The value of one sample.
inline constexpr int64_t kTableUnit = int64_t{1} << 28;

class Table {
 public:
  // Only cells with b up to `max_second` are filled; they do not depend on the others.
  Table(const ShareOracle& oracle, TableAim aim, std::span<const double> appeals, int max_second);

  // `rule` is kTable or kTablePaper.
  Table(const ShareOracle& oracle, SplitRule rule, std::span<const double> appeals, int max_second)
      : Table(oracle, rule == SplitRule::kTable ? TableAim::kProportional : TableAim::kLeast,
              appeals, max_second) {}

  const Diagonal& diagonal() const { return filler_.diagonal(); }

  // The ordering of the previous diagonal that this one extends.
  size_t ParentOf(size_t ordering) const { return filler_.ParentOf(ordering); }

  // Moves to the next total, which must not pass the oracle's max_seeds.
  void Advance();

 private:
  const ShareOracle& oracle_;
  int64_t first_takes_ = kTableUnit;  // of a sample that the second advertiser had to itself
  int64_t second_takes_ = kTableUnit;
  TableFiller filler_;
  std::vector<uint32_t> of_first_;
  std::vector<uint32_t> of_second_;
};

}  // namespace trueseed

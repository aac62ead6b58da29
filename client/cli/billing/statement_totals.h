// A statement's totals, and the lines behind each.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "server/base/status.h"
#include "trueseed/v1/statement.pb.h"

namespace trueseed {

// One advertiser's part of a statement, in one period and currency. It points into that statement.
struct StatementPart {
  v1::Statement::Total total;
  int64_t seeds_left = 0;  // after the adjustments
  std::vector<const v1::StatementLine*> lines;
  std::vector<const v1::Adjustment*> adjustments;
};

// By advertiser, period and currency. `by` is day, week, month, or empty for all the time.
absl::StatusOr<std::vector<StatementPart>> StatementParts(const std::string& by,
                                                          const v1::Statement& statement);

// Leaves one line for each node in each round, with its latest time, and none that has come to 0.
absl::Status NetPayouts(v1::ListPayoutsResponse& payouts);

}  // namespace trueseed

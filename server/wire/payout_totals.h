#pragma once

#include <cstdint>

#include "server/base/status.h"
#include "trueseed/v1/statement.pb.h"

namespace trueseed {

// The sum of two amounts, unless it overflows.
absl::StatusOr<int64_t> SumOfMicros(int64_t total, int64_t more);

// From the lines, with one for each currency.
absl::Status SetPayoutTotals(v1::ListPayoutsResponse& payouts);

// Adds a line's amounts to those of a line or a total.
template <typename Sum>
absl::Status AddPayout(const v1::Payout& line, Sum& sum) {
  ASSIGN_OR_RETURN(const int64_t micros, SumOfMicros(sum.micros(), line.micros()));
  ASSIGN_OR_RETURN(const int64_t commission,
                   SumOfMicros(sum.commission_micros(), line.commission_micros()));
  sum.set_currency(line.currency());
  sum.set_micros(micros);
  sum.set_commission_micros(commission);
  return absl::OkStatus();
}

}  // namespace trueseed

#include "server/wire/payout_totals.h"

#include <map>
#include <string>

namespace trueseed {

absl::StatusOr<int64_t> SumOfMicros(int64_t total, int64_t more) {
  if (int64_t sum = 0; !__builtin_add_overflow(total, more, &sum)) return sum;
  return InvalidArgument("a total overflows; ask for a shorter period");
}

absl::Status SetPayoutTotals(v1::ListPayoutsResponse& payouts) {
  std::map<std::string, v1::ListPayoutsResponse::Total> totals;
  for (const v1::Payout& line : payouts.lines())
    RETURN_IF_ERROR(AddPayout(line, totals[line.currency()]));
  payouts.clear_totals();
  payouts.clear_commission_micros();
  for (const auto& [currency, total] : totals) *payouts.add_totals() = total;
  if (totals.size() <= 1)
    payouts.set_commission_micros(totals.empty() ? 0 : payouts.totals(0).commission_micros());
  return absl::OkStatus();
}

}  // namespace trueseed

#include "client/cli/billing/statement_totals.h"

#include <absl/time/time.h>

#include <map>
#include <tuple>
#include <utility>

#include "server/base/text.h"
#include "server/wire/payout_totals.h"

namespace trueseed {

absl::StatusOr<std::vector<StatementPart>> StatementParts(const std::string& by,
                                                          const v1::Statement& statement) {
  const char* format = by == "month"  ? "%Y-%m"
                       : by == "week" ? "%G-W%V"
                       : by == "day"  ? "%Y-%m-%d"
                                      : "";
  if (!by.empty() && *format == '\0')
    return InvalidArgument("--by is {}; give day, week or month", Quoted(by));
  std::map<std::tuple<std::string, std::string, std::string>, StatementPart> parts;
  const auto enter = [&](const auto& row, const google::protobuf::Timestamp& time,
                         int64_t micros) -> absl::StatusOr<StatementPart*> {
    const std::string period =
        absl::FormatTime(format, absl::FromUnixSeconds(time.seconds()), absl::UTCTimeZone());
    StatementPart& part = parts[{row.advertiser(), period, row.currency()}];
    part.total.set_advertiser(row.advertiser());
    part.total.set_period(period);
    if (!row.currency().empty()) part.total.set_currency(row.currency());
    const auto due = SumOfMicros(part.total.due_micros(), micros);
    RETURN_IF_ERROR(At("advertiser " + Quoted(row.advertiser()), due.status()));
    part.total.set_due_micros(*due);
    part.seeds_left += row.seed_count();
    return &part;
  };
  for (const v1::StatementLine& line : statement.lines()) {
    ASSIGN_OR_RETURN(StatementPart* const part,
                     enter(line, line.close_time(), line.spent_micros()));
    part->lines.push_back(&line);
    part->total.set_round_count(static_cast<uint32_t>(part->lines.size()));
    part->total.set_seed_count(part->seeds_left);
    part->total.set_spent_micros(part->total.due_micros());
  }
  for (const v1::Adjustment& adjustment : statement.adjustments()) {
    ASSIGN_OR_RETURN(StatementPart* const part,
                     enter(adjustment, adjustment.time(), adjustment.micros()));
    part->adjustments.push_back(&adjustment);
  }
  std::vector<StatementPart> in_order;
  in_order.reserve(parts.size());
  for (auto& [key, part] : parts) in_order.push_back(std::move(part));
  return in_order;
}

absl::Status NetPayouts(v1::ListPayoutsResponse& payouts) {
  std::map<std::tuple<size_t, std::string, std::string, std::string>, v1::Payout> sums;
  for (const v1::Payout& line : payouts.lines()) {
    v1::Payout& sum = sums[{line.node().size(), line.node(), line.round(), line.currency()}];
    RETURN_IF_ERROR(AddPayout(line, sum));
    sum.set_node(line.node());
    sum.set_round(line.round());
    *sum.mutable_time() = line.time();
  }
  payouts.clear_lines();
  for (auto& [key, sum] : sums) {
    if (sum.micros() != 0 || sum.commission_micros() != 0) *payouts.add_lines() = std::move(sum);
  }
  return SetPayoutTotals(payouts);
}

}  // namespace trueseed

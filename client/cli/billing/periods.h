// Billing periods, in UTC, and the totals of each.
#pragma once

#include <google/protobuf/timestamp.pb.h>
#include <string>

#include "server/base/status.h"
#include "trueseed/v1/statement.pb.h"

namespace trueseed {

// `text` is a month, a day or a moment. As the `end` of a period, it takes all of that month or
// day.
absl::StatusOr<google::protobuf::Timestamp> PeriodEdge(const std::string& flag,
                                                       const std::string& text, bool end);

// Adds a total for each advertiser and period. `by` is day, week, month, or empty for all the time.
// The lines must be in the server's order: by advertiser, and then by time.
absl::Status AddPeriodTotals(const std::string& by, v1::Statement& statement);

}  // namespace trueseed

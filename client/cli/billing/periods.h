// Billing periods, in UTC.
#pragma once

#include <google/protobuf/timestamp.pb.h>
#include <string>

#include "server/base/status.h"

namespace trueseed {

// `text` is a month, a day or a moment. As the `end` of a period, it takes all of that month or
// day.
absl::StatusOr<google::protobuf::Timestamp> PeriodEdge(const std::string& flag,
                                                       const std::string& text, bool end);

}  // namespace trueseed

#include "client/cli/billing/periods.h"

#include <absl/time/civil_time.h>
#include <google/protobuf/util/time_util.h>

#include "server/base/text.h"

namespace trueseed {

absl::StatusOr<google::protobuf::Timestamp> PeriodEdge(const std::string& flag,
                                                       const std::string& text, bool end) {
  const auto in_utc = [&](auto civil) {
    return google::protobuf::util::TimeUtil::SecondsToTimestamp(
        absl::CivilSecond(civil + (end ? 1 : 0)) - absl::CivilSecond());
  };
  if (absl::CivilMonth month; text.size() == 7 && absl::ParseCivilTime(text, &month))
    return in_utc(month);
  if (absl::CivilDay day; text.size() == 10 && absl::ParseCivilTime(text, &day)) return in_utc(day);
  if (google::protobuf::Timestamp time; google::protobuf::util::TimeUtil::FromString(text, &time))
    return time;
  return InvalidArgument(
      "{} is {}; give a month, a day or a time, as in 2031-05, 2031-05-01 or 2031-05-01T12:00:00Z",
      flag, Quoted(text));
}

}  // namespace trueseed

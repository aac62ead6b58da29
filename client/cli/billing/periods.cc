#include "client/cli/billing/periods.h"

#include <absl/time/civil_time.h>
#include <absl/time/time.h>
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

absl::Status AddPeriodTotals(const std::string& by, v1::Statement& statement) {
  const char* format = by == "month"  ? "%Y-%m"
                       : by == "week" ? "%G-W%V"
                       : by == "day"  ? "%Y-%m-%d"
                                      : "";
  if (!by.empty() && *format == '\0')
    return InvalidArgument("--by is {}; give day, week or month", Quoted(by));
  v1::Statement::Total* total = nullptr;
  for (const v1::StatementLine& line : statement.lines()) {
    const std::string period = absl::FormatTime(
        format, absl::FromUnixSeconds(line.close_time().seconds()), absl::UTCTimeZone());
    if (total == nullptr || total->advertiser() != line.advertiser() || total->period() != period) {
      total = statement.add_totals();
      total->set_advertiser(line.advertiser());
      total->set_period(period);
    }
    if (line.spent_micros() > INT64_MAX - total->spent_micros())
      return InvalidArgument("the total of {} overflows; ask for a shorter period",
                             Quoted(line.advertiser()));
    total->set_round_count(total->round_count() + 1);
    total->set_seed_count(total->seed_count() + line.seed_count());
    total->set_spent_micros(total->spent_micros() + line.spent_micros());
  }
  return absl::OkStatus();
}

}  // namespace trueseed

// Rows whose keys hold a time, so that those of a period can be read without the rest.
#pragma once

#include <absl/functional/function_ref.h>
#include <google/protobuf/timestamp.pb.h>

#include <span>
#include <string>

#include "server/base/stop_check.h"
#include "server/store/store.h"

namespace trueseed {

// It sorts as the time does.
std::string TimeKey(const google::protobuf::Timestamp& time);

// From `start` up to but not including `end`, both as TimeKey() gives them.
struct Period {
  template <typename Request>
  static absl::StatusOr<Period> Of(const Request& request) {
    Period period = {TimeKey(request.start_time())};
    if (request.has_end_time()) period.end = TimeKey(request.end_time());
    if (period.end < period.start) return InvalidArgument("the period ends before it starts");
    return period;
  }

  std::string start;
  std::string end = "~";
};

// Rows with keys `prefix`, then a name and a space if they are `grouped`, and then a time.
struct DatedRows {
  std::string prefix;
  bool grouped;
  absl::FunctionRef<absl::Status(const Row&)> take;
};

// Gives a page of the period's rows to their `take`, one list after the other, and returns the
// token of the next page.
absl::StatusOr<std::string> ReadDatedPage(const Store& store, std::span<const DatedRows> lists,
                                          const Period& period, int size, const std::string& token,
                                          const StopCheck& stop);

}  // namespace trueseed

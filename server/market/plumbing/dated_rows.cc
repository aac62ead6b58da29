#include "server/market/plumbing/dated_rows.h"

#include <absl/strings/escaping.h>
#include <fmt/core.h>

#include <algorithm>

#include "server/market/plumbing/resources.h"

namespace trueseed {
namespace {

// Takes up to `left` rows of the period with suffixes above `after`, and moves both on. Returns
// whether there are more.
absl::StatusOr<bool> TakeRows(const Store& store, const DatedRows& list, const Period& period,
                              const StopCheck& stop, std::string& after, size_t& left) {
  constexpr size_t kRowsInScan = 8;  // after a skip, most rows of a longer one would be skipped too
  for (size_t count = kRowsInScan;;) {
    RETURN_IF_ERROR(CheckStop(stop));
    ASSIGN_OR_RETURN(const std::vector<Row> rows, store.Scan(list.prefix, after, count));
    if (rows.empty()) return false;
    count = std::min(2 * count, left + 1);
    for (const Row& row : rows) {
      if (row.suffix <= after) continue;
      const std::string group = row.suffix.substr(0, list.grouped ? row.suffix.find(' ') + 1 : 0);
      const std::string_view time = std::string_view(row.suffix).substr(group.size());
      if (time < period.start || time >= period.end) {
        after = group + (time < period.start ? period.start : Period().end);
        count = kRowsInScan;
        continue;
      }
      if (left == 0) return true;
      RETURN_IF_ERROR(list.take(row));
      --left;
      after = row.suffix;
    }
  }
}

}  // namespace

std::string TimeKey(const google::protobuf::Timestamp& time) {
  constexpr int64_t kLastSecond = 999'999'999'999;
  constexpr int32_t kLastNano = 999'999'999;
  return fmt::format("{:012}.{:09}", std::clamp<int64_t>(time.seconds(), 0, kLastSecond),
                     time.seconds() < 0 ? 0 : std::clamp(time.nanos(), 0, kLastNano));
}

absl::StatusOr<std::string> ReadDatedPage(const Store& store, std::span<const DatedRows> lists,
                                          const Period& period, int size, const std::string& token,
                                          const StopCheck& stop) {
  ASSIGN_OR_RETURN(size_t left, PageSize(size));
  std::string last_key = lists[0].prefix;
  if (!token.empty() && !absl::WebSafeBase64Unescape(token, &last_key)) return BadPageToken();
  auto list = std::ranges::find_if(
      lists, [&](const DatedRows& each) { return last_key.starts_with(each.prefix); });
  if (list == lists.end()) return BadPageToken();
  for (std::string after = last_key.substr(list->prefix.size()); list != lists.end(); ++list) {
    ASSIGN_OR_RETURN(const bool more, TakeRows(store, *list, period, stop, after, left));
    if (more) return absl::WebSafeBase64Escape(list->prefix + after);
    after.clear();
  }
  return std::string();
}

}  // namespace trueseed

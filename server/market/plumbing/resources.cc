#include "server/market/plumbing/resources.h"

#include <absl/strings/ascii.h>
#include <absl/strings/escaping.h>

#include <algorithm>
#include <chrono>

namespace trueseed {

absl::Status Missing(std::string_view kind, std::string_view name) {
  return NotFound("{0} {1} was not found; `trueseed {0} list` shows what there is", kind,
                  Quoted(name));
}

absl::Status CheckUnused(const Store& store, const std::string& users, std::string_view what,
                         std::string_view user_kind) {
  ASSIGN_OR_RETURN(const std::vector<Row> rows, store.Scan(users, "", 1));
  if (rows.empty()) return absl::OkStatus();
  return WithReason("IN_USE", FailedPrecondition("{} is in use by {} {}; delete that first", what,
                                                 user_kind, Quoted(rows[0].suffix)));
}

google::protobuf::Timestamp Now() {
  const int64_t micros =
      std::chrono::system_clock::now().time_since_epoch() / std::chrono::microseconds(1);
  google::protobuf::Timestamp now;
  now.set_seconds(micros / 1'000'000);
  now.set_nanos(static_cast<int32_t>(micros % 1'000'000 * 1000));
  return now;
}

absl::StatusOr<size_t> PageSize(int requested) {
  constexpr int kDefaultSize = 100;
  constexpr int kLargestSize = 1000;
  if (requested < 0)
    return InvalidArgument("page_size is {}; give 0 for the default, or more", requested);
  return requested == 0 ? kDefaultSize : std::min(requested, kLargestSize);
}

absl::Status BadPageToken() {
  return InvalidArgument("page_token is not one that this list gave; start again without it");
}

absl::StatusOr<Page> ReadPage(const Store& store, const std::string& prefix, int size,
                              const std::string& token) {
  ASSIGN_OR_RETURN(const size_t count, PageSize(size));
  std::string last_key = prefix;
  if (!token.empty() &&
      !(absl::WebSafeBase64Unescape(token, &last_key) && last_key.starts_with(prefix)))
    return BadPageToken();
  Page page;
  ASSIGN_OR_RETURN(page.rows, store.Scan(prefix, last_key.substr(prefix.size()), count + 1));
  if (page.rows.size() > count) {
    page.rows.pop_back();
    page.next_token = absl::WebSafeBase64Escape(prefix + page.rows.back().suffix);
  }
  return page;
}

}  // namespace trueseed

#include "server/market/plumbing/resources.h"

#include <absl/strings/ascii.h>
#include <absl/strings/escaping.h>
#include <google/protobuf/util/time_util.h>

#include <algorithm>
#include <chrono>

namespace trueseed {

absl::Status Missing(std::string_view kind, std::string_view name) {
  return NotFound("{0} {1} was not found; `trueseed {0} list` shows what there is", kind,
                  Quoted(name));
}

absl::Status CheckUnused(const Store& store, const std::vector<std::string>& users,
                         std::string_view what, std::string_view user_kind) {
  constexpr size_t kMostBytes = 4000;  // gRPC's clients refuse a status of 8 KiB
  std::string names;
  size_t count = 0;
  size_t unnamed = 0;
  for (const std::string& prefix : users) {
    ASSIGN_OR_RETURN(const std::vector<Row> rows, store.Scan(prefix));
    for (const Row& row : rows) {
      if (names.size() > kMostBytes) {
        ++unnamed;
      } else {
        names += fmt::format("{}\"{}\"", count++ == 0 ? "" : ", ", row.suffix);
      }
    }
  }
  if (count == 0) return absl::OkStatus();
  if (unnamed > 0) names += fmt::format(" and {} more", unnamed);
  return WithReason("IN_USE",
                    FailedPrecondition("{} is in use by {}{} {}; delete {} first", what, user_kind,
                                       count > 1 ? "s" : "", names, count > 1 ? "those" : "that"));
}

bool MayHoldToken(std::string_view name) {
  constexpr size_t kTokenDigits = 64;
  const size_t prefix = name.find("ts_");
  return prefix != std::string_view::npos && name.size() - prefix > kTokenDigits;
}

absl::StatusOr<std::chrono::duration<double>> PatienceOf(double wait_seconds) {
  if (wait_seconds >= 0 && wait_seconds <= 60) return std::chrono::duration<double>(wait_seconds);
  return InvalidArgument("wait_seconds is {}; give a number from 0 to 60", wait_seconds);
}

google::protobuf::Timestamp Now() {
  const int64_t micros =
      std::chrono::system_clock::now().time_since_epoch() / std::chrono::microseconds(1);
  google::protobuf::Timestamp now;
  now.set_seconds(micros / 1'000'000);
  now.set_nanos(static_cast<int32_t>(micros % 1'000'000 * 1000));
  return now;
}

AgeLimit::AgeLimit(std::chrono::microseconds age)
    : until_(Now() - google::protobuf::util::TimeUtil::MicrosecondsToDuration(age.count())),
      takes_all_(age.count() == 0) {}

bool AgeLimit::IsOld(const google::protobuf::Timestamp& time) const {
  return time <= until_ || (takes_all_ && time > Now());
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

absl::StatusOr<std::string> ReadPage(const Store& store, const std::string& prefix, int size,
                                     const std::string& token,
                                     absl::FunctionRef<absl::StatusOr<bool>(const Row&)> take) {
  ASSIGN_OR_RETURN(const size_t count, PageSize(size));
  std::string last_key = prefix;
  if (!token.empty() &&
      !(absl::WebSafeBase64Unescape(token, &last_key) && last_key.starts_with(prefix)))
    return BadPageToken();
  std::string after = last_key.substr(prefix.size());
  for (size_t taken = 0;;) {
    ASSIGN_OR_RETURN(const std::vector<Row> rows, store.Scan(prefix, after, count + 1));
    for (const Row& row : rows) {
      if (taken == count) return absl::WebSafeBase64Escape(prefix + after);
      ASSIGN_OR_RETURN(const bool kept, take(row));
      taken += static_cast<size_t>(kept);
      after = row.suffix;
    }
    if (rows.size() <= count) return std::string();
  }
}

}  // namespace trueseed

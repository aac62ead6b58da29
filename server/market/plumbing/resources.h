// What all kinds of resource have in common: names, times and paged lists.
#pragma once

#include <google/protobuf/timestamp.pb.h>

#include <chrono>
#include <string>
#include <string_view>
#include <vector>

#include "server/base/names.h"
#include "server/base/text.h"
#include "server/store/store.h"

namespace trueseed {

absl::Status Missing(std::string_view kind, std::string_view name);

// The record under `key`, after checking the name that the key was made from.
template <typename Record>
absl::StatusOr<Record> Require(const Store& store, std::string_view kind, std::string_view name,
                               const std::string& key) {
  RETURN_IF_ERROR(CheckName(kind, name));
  ASSIGN_OR_RETURN(std::optional<Record> record, store.Find<Record>(key));
  if (!record) return Missing(kind, name);
  return *std::move(record);
}

// FAILED_PRECONDITION, naming each `user_kind` under the prefixes `users`, if there is one.
absl::Status CheckUnused(const Store& store, const std::vector<std::string>& users,
                         std::string_view what, std::string_view user_kind);

// A token is also a valid name, and a slip can put one in the place of the other.
bool MayHoldToken(std::string_view name);

// How long a request's wait_seconds lets it wait.
absl::StatusOr<std::chrono::duration<double>> PatienceOf(double wait_seconds);

google::protobuf::Timestamp Now();

// Tells what is at least of some age, as of the limit's making.
class AgeLimit {
 public:
  explicit AgeLimit(std::chrono::microseconds age);

  // A time that lies ahead comes from a wrong clock. All that is known of it is an age of 0.
  bool IsOld(const google::protobuf::Timestamp& time) const;

 private:
  google::protobuf::Timestamp until_;
  bool takes_all_;
};

absl::StatusOr<size_t> PageSize(int requested);
absl::Status BadPageToken();

// Shows `take` the rows under `prefix` until it has taken a page of them, and returns the token of
// the next page.
absl::StatusOr<std::string> ReadPage(const Store& store, const std::string& prefix, int size,
                                     const std::string& token,
                                     absl::FunctionRef<absl::StatusOr<bool>(const Row&)> take);

template <typename Request, typename Response>
absl::Status FillPage(const Store& store, const std::string& prefix, const Request& request,
                      Response& response,
                      absl::FunctionRef<absl::StatusOr<bool>(const Row&)> take) {
  ASSIGN_OR_RETURN(*response.mutable_next_page_token(),
                   ReadPage(store, prefix, request.page_size(), request.page_token(), take));
  return absl::OkStatus();
}

// Visits every row under `prefix`, a few at a time.
template <typename Source>
absl::Status ForEachRow(const Source& source, const std::string& prefix, const StopCheck& stop,
                        absl::FunctionRef<absl::Status(const Row&)> visit) {
  for (std::string after;;) {
    RETURN_IF_ERROR(CheckStop(stop));
    ASSIGN_OR_RETURN(const std::vector<Row> rows, source.Scan(prefix, after, 100));
    if (rows.empty()) return absl::OkStatus();
    for (const Row& row : rows) RETURN_IF_ERROR(visit(row));
    after = rows.back().suffix;
  }
}

}  // namespace trueseed

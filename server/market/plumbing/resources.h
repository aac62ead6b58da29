// What all kinds of resource have in common: names, times and paged lists.
#pragma once

#include <google/protobuf/timestamp.pb.h>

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

// FAILED_PRECONDITION, naming a `user_kind` under `users`, if there is one.
absl::Status CheckUnused(const Store& store, const std::string& users, std::string_view what,
                         std::string_view user_kind);

google::protobuf::Timestamp Now();

absl::StatusOr<size_t> PageSize(int requested);
absl::Status BadPageToken();

struct Page {
  std::vector<Row> rows;
  std::string next_token;
};

absl::StatusOr<Page> ReadPage(const Store& store, const std::string& prefix, int size,
                              const std::string& token);

}  // namespace trueseed

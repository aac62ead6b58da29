#pragma once

#include "server/market/backups.h"

namespace trueseed {

// The use case of saying where a user's id is kept.
class UserSearch {
 public:
  UserSearch(const Context& context, Backups& backups) : context_(context), backups_(backups) {}

  absl::StatusOr<v1::FindUserResponse> Find(const Call& call, const v1::FindUserRequest& request);

 private:
  const Context context_;
  Backups& backups_;
};

}  // namespace trueseed

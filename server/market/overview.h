#pragma once

#include "server/market/backups.h"
#include "server/market/plans.h"
#include "server/market/round_views.h"
#include "trueseed/v1/status.pb.h"

namespace trueseed {

// The use case of saying what needs attention.
class Overview {
 public:
  Overview(const Context& context, Plans& plans, RoundViews& rounds, Backups& backups)
      : context_(context), plans_(plans), rounds_(rounds), backups_(backups) {}

  absl::StatusOr<v1::ServerStatus> Get(const Call& call, const v1::GetStatusRequest& request) const;

 private:
  absl::Status AddOpenRounds(const Call& call, v1::ServerStatus& status) const;
  absl::Status AddUnsettledRounds(const Call& call, v1::ServerStatus& status) const;
  absl::Status AddUnreadyPlans(const Call& call, v1::ServerStatus& status) const;
  void AddStore(v1::ServerStatus& status) const;

  const Context context_;
  Plans& plans_;
  RoundViews& rounds_;
  Backups& backups_;
};

}  // namespace trueseed

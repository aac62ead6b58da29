#pragma once

#include "server/market/plans.h"
#include "trueseed/v1/allocation.pb.h"

namespace trueseed {

// The use cases that read a plan and store nothing.
class Allocations {
 public:
  Allocations(const Context& context, Plans& plans) : context_(context), plans_(plans) {}

  absl::StatusOr<v1::AllocateResponse> Allocate(const Call& call,
                                                const v1::AllocateRequest& request);
  absl::StatusOr<v1::AuditResponse> Audit(const Call& call, const v1::AuditRequest& request);

 private:
  const Context context_;
  Plans& plans_;
};

}  // namespace trueseed

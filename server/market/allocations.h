#pragma once

#include "server/market/sales.h"
#include "trueseed/v1/allocation.pb.h"

namespace trueseed {

// The use cases that read a plan and store nothing.
class Allocations {
 public:
  Allocations(const Context& context, Sales& sales) : context_(context), sales_(sales) {}

  absl::StatusOr<v1::AllocateResponse> Allocate(const Call& call,
                                                const v1::AllocateRequest& request);
  absl::StatusOr<v1::AuditResponse> Audit(const Call& call, const v1::AuditRequest& request);

 private:
  const Context context_;
  Sales& sales_;
};

}  // namespace trueseed

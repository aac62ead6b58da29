// What a plan's record means, and how it is written.
#pragma once

#include <string>

#include "server/market/plumbing/keys.h"
#include "server/store/store.h"
#include "trueseed/v1/plan.pb.h"

namespace trueseed {

inline bool IsPending(const v1::Plan& plan) {
  return plan.state() == v1::Plan::STATE_QUEUED || plan.state() == v1::Plan::STATE_BUILDING;
}

inline bool IsAbandoned(const v1::Plan& plan) {
  return plan.state() == v1::Plan::STATE_FAILED || plan.state() == v1::Plan::STATE_CANCELLED;
}

inline void MarkFailed(const absl::Status& status, v1::Plan& plan) {
  plan.set_state(v1::Plan::STATE_FAILED);
  plan.clear_finishing();
  plan.mutable_failure()->set_code(static_cast<int>(status.code()));
  plan.mutable_failure()->set_reason(ReasonOf(status));
  plan.mutable_failure()->set_message(MessageOf(status));
}

inline std::string UseKey(const v1::Plan& plan) {
  return keys::GraphUsers(plan.spec().graph(), plan.spec().graph_version()) + plan.name();
}

// A plan holds its graph version for as long as it is or may become ready.
inline void PutPlan(const v1::Plan& plan, Batch& batch) {
  batch.Put(keys::Plan(plan.name()), plan);
  IsAbandoned(plan) ? batch.Delete(UseKey(plan)) : batch.Mark(UseKey(plan));
}

}  // namespace trueseed

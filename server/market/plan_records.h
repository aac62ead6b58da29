// What a plan's record means, and how it is written.
#pragma once

#include <string>

#include "server/market/plumbing/keys.h"
#include "server/store/store.h"
#include "server/wire/audience_messages.h"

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

// A plan holds its graph version and its audiences for as long as it is or may become ready.
inline std::vector<std::string> UseKeys(const v1::Plan& plan) {
  std::vector<std::string> uses = {
      keys::GraphUsers(plan.spec().graph(), plan.spec().graph_version()) + plan.name()};
  for (const std::string& audience : AudiencesOf(plan.spec()))
    uses.push_back(keys::AudienceUsers(audience) + plan.name());
  return uses;
}

inline void LetGo(const v1::Plan& plan, Batch& batch) {
  for (const std::string& key : UseKeys(plan)) batch.Delete(key);
  if (!plan.spec().excluded_rounds().empty()) batch.Delete(keys::PlanExclusions(plan.name()));
}

inline void PutPlan(const v1::Plan& plan, Batch& batch) {
  batch.Put(keys::Plan(plan.name()), plan);
  if (IsAbandoned(plan)) return LetGo(plan, batch);
  for (const std::string& key : UseKeys(plan)) batch.Mark(key);
}

}  // namespace trueseed

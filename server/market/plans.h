#pragma once

#include <google/protobuf/empty.pb.h>

#include <memory>

#include "server/market/plan_graphs.h"
#include "server/market/plumbing/build_queue.h"
#include "server/market/plumbing/streams.h"
#include "server/mechanism/ready_plan.h"

namespace trueseed {

// A ready plan in memory.
struct LoadedPlan {
  LoadedPlan(Reservation reserved, v1::Plan stored, PlanContent content)
      : memory(std::move(reserved)), record(std::move(stored)), ready(std::move(content)) {}

  Reservation memory;
  v1::Plan record;
  ReadyPlan ready;
};

// The use cases of plans.
class Plans {
 public:
  static constexpr size_t kMostQueued = 32;

  Plans(const Context& context, PlanGraphs& graphs);

  // Queues the plans that were waiting when the server last stopped, and fails those that a crash
  // caught building.
  absl::Status Resume();

  // Puts the plans being built back among those that wait, for the next start.
  void Stop() { queue_.Stop(); }

  absl::StatusOr<v1::Plan> Create(const Call& call, const v1::CreatePlanRequest& request);
  absl::StatusOr<v1::Plan> Import(const Call& call, Receiver<v1::ImportPlanRequest> receive);
  // Answers at once. It is for the transport to hold the call for `wait_seconds` while IsQueued().
  absl::StatusOr<v1::Plan> Get(const Call& call, const v1::GetPlanRequest& request);
  absl::StatusOr<v1::ListPlansResponse> List(const Call& call, const v1::ListPlansRequest& request);
  absl::StatusOr<v1::Plan> Finish(const Call& call, const v1::FinishPlanRequest& request);
  absl::StatusOr<v1::Plan> Cancel(const Call& call, const v1::CancelPlanRequest& request);
  absl::StatusOr<google::protobuf::Empty> Delete(const Call& call,
                                                 const v1::DeletePlanRequest& request);

  // FAILED_PRECONDITION unless the plan is ready.
  absl::StatusOr<std::shared_ptr<const LoadedPlan>> Load(const std::string& name);
  absl::StatusOr<v1::Provenance> ProvenanceOf(const std::string& name);
  Cache<LoadedPlan>& cache() { return cache_; }
  size_t queued() const { return queue_.size(); }
  bool IsQueued(const std::string& name) const { return queue_.Find(name) != nullptr; }

  // The plans that a crash interrupted, and that have been neither created again nor deleted.
  size_t CountInterrupted() const;

 private:
  // A new plan whose spec has been checked against its graph, which it keeps in memory.
  struct NewPlan {
    v1::Plan plan;
    PlanSpec spec;
    PlanGraph on;
  };

  absl::StatusOr<NewPlan> Prepare(const std::string& name, const v1::PlanSpec& spec);
  absl::StatusOr<bool> Claim(const NewPlan& prepared, Change& change, v1::Plan& response);
  absl::StatusOr<v1::Plan> Stored(const std::string& name) const;
  absl::StatusOr<v1::Plan> CurrentLocked(const std::string& name) const;
  absl::StatusOr<v1::Plan> Current(const std::string& name);
  absl::Status AddLists(v1::Plan& plan);

  const Context context_;
  PlanGraphs& graphs_;
  Cache<LoadedPlan> cache_;
  std::vector<std::string> interrupted_at_start_;
  BuildQueue queue_;
};

}  // namespace trueseed

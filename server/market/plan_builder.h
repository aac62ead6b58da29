#pragma once

#include "server/market/plan_graphs.h"
#include "server/market/plumbing/build_queue.h"
#include "server/planning/planner.h"

namespace trueseed {

// Takes a queued plan to its end, and stores each state on the way.
//
// Every plan starts at once, so a small one never waits for a large one. Only the oldest may run
// for long. Any other is wrapped up after a second of work, which frees its threads and samples,
// and starts over when it is the oldest. What it had is its answer if it falls due before then.
class PlanBuilder {
 public:
  PlanBuilder(const Context& context, PlanGraphs& graphs, BuildQueue& queue, BuildJob& job)
      : context_(context), graphs_(graphs), queue_(queue), job_(job) {}

  // On the job's own thread, once.
  void Run();

 private:
  absl::StatusOr<BuiltPlan> Build();
  absl::StatusOr<BuiltPlan> Attempt();
  absl::Status Save(v1::Plan plan, const PlanContent* content = nullptr);
  void SaveOrReport(const v1::Plan& plan);
  v1::Plan InState(v1::Plan::State state) const;

  const Context context_;
  PlanGraphs& graphs_;
  BuildQueue& queue_;
  BuildJob& job_;
  NodeId node_count_ = 0;
  double seconds_ = 0;  // of all attempts so far
};

}  // namespace trueseed

#pragma once

#include "server/market/plans.h"
#include "server/wire/round_draw.h"

namespace trueseed {

// A sale, with the plans that it refers to.
struct LoadedSale {
  std::vector<std::shared_ptr<const LoadedPlan>> plans;  // as in its terms
  Sale sale;
};

// Loads the plans that a request or a round names, and samples for a draft. Thread-safe.
class Sales {
 public:
  Sales(const Context& context, PlanGraphs& graphs, Plans& plans)
      : context_(context), graphs_(graphs), plans_(plans) {}

  absl::StatusOr<LoadedSale> ForBudgets(const std::string& plan, const Budgets& budgets,
                                        std::string_view mechanism, Use use, const StopCheck& stop);
  absl::StatusOr<LoadedSale> ForRound(const v1::Round& round, const StopCheck& stop);

  // The same with no sample, which is quick, and enough for all but figures of reach.
  absl::StatusOr<LoadedSale> Unsampled(const v1::Round& round);

  // Of these ids on each plan's graph. Not cached.
  absl::StatusOr<JointSample> Sample(std::span<const std::shared_ptr<const LoadedPlan>> plans,
                                     std::span<const std::vector<std::string>> seeds, bool separate,
                                     double precision, uint64_t seed, const StopCheck& stop);

  bool EvictOne() { return samples_.EvictOne(); }

 private:
  absl::StatusOr<std::vector<const ReadyPlan*>> Load(const std::string& plan,
                                                     const Budgets& budgets, LoadedSale& loaded);
  absl::Status AddSample(LoadedSale& loaded, const StopCheck& stop);

  const Context context_;
  PlanGraphs& graphs_;
  Plans& plans_;
  Cache<JointSample> samples_;
};

}  // namespace trueseed

#pragma once

#include "server/market/plans.h"
#include "server/sale/sale.h"
#include "trueseed/v1/round.pb.h"

namespace trueseed {

using LoadedPlans = std::vector<std::shared_ptr<const LoadedPlan>>;

// A sale, with the plans that it refers to.
struct LoadedSale {
  LoadedPlans plans;  // as in its request
  Sale sale;
};

// Sets the round's results from its terms and reports. `sale` is the round's.
absl::Status SetDraw(const Sale& sale, const std::string& secret, v1::Round& round,
                     const StopCheck& stop);

// Loads the plans that a request or a round names, and the sample if its sale needs one.
// Thread-safe.
class Sales {
 public:
  Sales(const Context& context, PlanGraphs& graphs, Plans& plans)
      : context_(context), graphs_(graphs), plans_(plans) {}

  absl::StatusOr<LoadedSale> ForBudgets(const std::string& plan, const Participants& budgets,
                                        std::string_view mechanism, Use use, const StopCheck& stop);
  absl::StatusOr<LoadedSale> ForRound(const v1::Round& round, const StopCheck& stop);

  // The same with no sample, which is quick, and enough for all but figures of reach.
  absl::StatusOr<LoadedSale> Unsampled(const v1::Round& round);

  // The same for an open round, prepared and kept for its reports and its close. The first call can
  // be slow, so make it before taking a lock.
  absl::StatusOr<std::shared_ptr<const LoadedSale>> OfOpenRound(const v1::Round& round);
  void Forget(const v1::Round& round) { open_.ErasePrefix(round.name() + "/"); }

  // Of these ids on each plan's graph. Not cached.
  absl::StatusOr<JointSample> Sample(std::span<const std::shared_ptr<const LoadedPlan>> plans,
                                     std::span<const std::vector<std::string>> seeds, bool separate,
                                     double precision, uint64_t seed, const StopCheck& stop);

  bool EvictOne() { return samples_.EvictOne() || open_.EvictOne(); }

 private:
  absl::StatusOr<LoadedPlans> Load(const std::string& plan, const Participants& participants);
  absl::Status AddSample(LoadedSale& loaded, const StopCheck& stop);

  const Context context_;
  PlanGraphs& graphs_;
  Plans& plans_;
  Cache<JointSample> samples_;
  Cache<LoadedSale> open_;  // by the round's name and commitment
};

}  // namespace trueseed

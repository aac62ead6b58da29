#pragma once

#include "server/market/audiences.h"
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
  Sales(const Context& context, PlanGraphs& graphs, Audiences& audiences, Plans& plans)
      : context_(context), graphs_(graphs), audiences_(audiences), plans_(plans) {}

  // The request's plans and barred users are filled in here.
  absl::StatusOr<LoadedSale> ForBudgets(const std::string& plan, Sale::Request request,
                                        const StopCheck& stop);
  absl::StatusOr<LoadedSale> ForRound(const v1::Round& round, const StopCheck& stop);

  // The same with no sample, which is quick, and enough for all but figures of reach.
  absl::StatusOr<LoadedSale> Unsampled(const v1::Round& round);

  // The same for an open round, prepared and kept for its reports and its close. The first call can
  // be slow, so make it before taking a lock.
  absl::StatusOr<std::shared_ptr<const LoadedSale>> OfOpenRound(const v1::Round& round);
  void Forget(const v1::Round& round) { open_.ErasePrefix(round.name() + "/"); }

  // Of these lists of the sale's plans, at this precision or the plans' own if that is finer. It is
  // a function of its arguments, so one that is drawn again after a restart is the same.
  absl::StatusOr<std::shared_ptr<const JointSample>> SampleOf(const LoadedSale& loaded,
                                                              std::span<const SampledList> lists,
                                                              double precision,
                                                              const StopCheck& stop);

  // Of these ids on each plan's graph. Not cached.
  absl::StatusOr<JointSample> Sample(std::span<const std::shared_ptr<const LoadedPlan>> plans,
                                     std::span<const std::span<const std::string>> seeds,
                                     bool separate, double precision, uint64_t seed,
                                     const StopCheck& stop);

  // In the order that a sale takes them.
  absl::StatusOr<LoadedPlans> Load(const std::string& plan, const Participants& participants);

  // Gives `sharing` the users of each exclusion and ban that are on these plans' ladders. Lists
  // that it has are kept as they are, or if the ladders are `new_ladders`, added to.
  absl::Status FindBarredUsers(const LoadedPlans& plans, const Participants& participants,
                               bool new_ladders, SharingTerms& sharing) const;

  bool EvictOne() { return samples_.EvictOne() || open_.EvictOne(); }

 private:
  absl::Status AddSample(LoadedSale& loaded, const StopCheck& stop);

  const Context context_;
  PlanGraphs& graphs_;
  Audiences& audiences_;
  Plans& plans_;
  Cache<JointSample> samples_;
  Cache<LoadedSale> open_;  // by the round's name and commitment
};

}  // namespace trueseed

#include "server/wire/plan_lists.h"

namespace trueseed {

void SetLists(const ReadyPlan& ready, v1::Plan& plan) {
  const PlanContent& content = ready.content();
  const ShareOracle& oracle = ready.oracle();
  plan.mutable_seeds()->Add(content.seeds.begin(), content.seeds.end());
  plan.mutable_micros_by_total()->Add(content.spent.begin(), content.spent.end());
  for (int total = 1; total <= oracle.max_seeds(); ++total) {
    plan.add_reach_by_total(oracle.TotalReach(total));
    plan.add_certified_ratio_by_total(content.RatioAt(total));
  }
  v1::TotalRange* range = nullptr;
  for (int total = content.min_seeds; total <= oracle.max_seeds(); ++total) {
    if (content.RatioAt(total) >= plan.spec().quality()) continue;
    if (range == nullptr || range->last() != total - 1) {
      range = plan.add_short_totals();
      range->set_first(total);
    }
    range->set_last(total);
  }
}

}  // namespace trueseed

#include "server/planning/plan_fit.h"

#include <map>

#include "server/base/text.h"

namespace trueseed {

absl::Status CheckPlanFits(const PlanContent& content, const PlanSpec& spec, const Graph& graph) {
  const bool in_range =
      spec.priced()
          ? spec.max_seeds == 0 || std::ssize(content.seeds) <= spec.max_seeds
          : std::ssize(content.seeds) == spec.max_seeds && content.min_seeds == spec.min_seeds;
  if (!in_range || content.priced() != spec.priced() ||
      content.min_micros != spec.pricing.min_micros ||
      content.max_micros != spec.pricing.max_micros ||
      content.shares.additive != IsAdditive(spec.model.adoption)) {
    return InvalidArgument(
        "the content's range of totals or kind of shares is not that of the spec");
  }
  if (content.shares.total_weight != graph.total_weight()) {
    return InvalidArgument("the content's total_weight is {}, and the graph's is {}",
                           content.shares.total_weight, graph.total_weight());
  }
  std::map<NodeId, int> uses;
  size_t place = 0;
  for (const std::optional<NodeId> node : graph.Find(content.seeds)) {
    const std::string& id = content.seeds[place++];
    if (!node || !graph.is_candidate(*node))
      return InvalidArgument("seed {} is not a candidate of the graph", Quoted(id));
    if (spec.priced() && content.CostAt(place - 1) != spec.pricing.costs[*node])
      return InvalidArgument("seed {} has another cost in the price list", Quoted(id));
    if (++uses[*node] > spec.model.max_impressions)
      return InvalidArgument("seed {} appears more often than max_impressions", Quoted(id));
  }
  return absl::OkStatus();
}

}  // namespace trueseed

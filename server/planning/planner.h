#pragma once

#include <string>
#include <vector>

#include "server/planning/execution_context.h"
#include "server/planning/plan_spec.h"
#include "server/planning/resolution.h"
#include "server/planning/share_counts.h"
#include "server/sampling/spread_tables.h"

namespace trueseed {

// All that the mechanisms need. It is a pure function of the graph and the PlanSpec.
struct PlanContent {
  std::vector<std::string> seeds;  // node ids, best first; one may repeat with repeated impressions
  int min_seeds = 1;
  std::vector<double> ratios;  // certified, for the totals from min_seeds on
  ShareCounts shares;
  std::vector<int64_t> spent;  // with costs: on the first 1, 2 and so on of the seeds
  int64_t min_micros = 0;
  int64_t max_micros = 0;
  std::vector<double> own_reaches;  // what each seed adds of its own user; empty in older plans

  bool priced() const { return !spent.empty(); }

  // A budget is in micros if the plan is priced, and otherwise in seeds.
  int64_t max_budget() const { return priced() ? max_micros : std::ssize(seeds); }
  int64_t CostAt(size_t place) const {
    return priced() ? spent[place] - (place == 0 ? 0 : spent[place - 1]) : 1;
  }
  int TotalFor(int64_t budget) const;
  double RatioFor(int64_t budget) const;

  // 0 for a total below min_seeds, which has no certificate; 1 for no seeds at all.
  double RatioAt(int total) const;

  // SHA-256 of all the above, in hexadecimal.
  std::string Digest() const;
};

// Why a plan's work ended. The numbers are those of the API.
enum class Ending : uint8_t {
  kQuality = 1,  // every total has the quality
  kGap = 2,      // some totals fall short, and more samples would not help them
  kTimeLimit = 3,
  kFinished = 4,  // on request
  kCutoff = 5,    // at the spec's cutoff
};

struct BuiltPlan {
  PlanContent content;
  uint64_t selection_samples = 0;
  uint64_t sample_bytes = 0;     // on this host
  double selection_seconds = 0;  // all work up to the certified ladder
  double build_seconds = 0;
  Ending ending = Ending::kQuality;
  Cutoff cutoff;  // zeros unless the work ended early
  Resolution resolution;
};

// On several hosts, all call this with the same graph and spec, and all get the plan.
absl::StatusOr<BuiltPlan> BuildPlan(const Graph& graph, const PlanSpec& spec,
                                    const ExecutionContext& execution);

// The same, with tables for the spec's spread that the caller keeps between plans. The spec must
// have passed ValidatePlanSpec().
absl::StatusOr<BuiltPlan> BuildPlan(const SpreadTables& tables, const PlanSpec& spec,
                                    const ExecutionContext& execution);

}  // namespace trueseed

// What each advertiser could expect from each lower report, computed from the mechanism's own
// distribution.
#pragma once

#include <absl/functional/function_ref.h>

#include <optional>
#include <span>
#include <vector>

#include "server/base/stop_check.h"
#include "server/mechanism/estimates.h"
#include "server/mechanism/split_rule.h"
#include "server/mechanism/table.h"
#include "server/planning/share_oracle.h"
#include "server/splits/lies.h"

namespace trueseed {

// One curve for each of `advertisers`. `rule` must suit the bids and the oracle, as the mechanisms
// in kinds/ make sure.
absl::StatusOr<std::vector<Curve>> AuditCurves(const ShareOracle& oracle, SplitRule rule,
                                               const Bids& bids, std::span<const Owner> advertisers,
                                               const StopCheck& stop = {});

// What an audit states of one advertiser. The curve falls only if there is a lie.
struct Finding {
  std::vector<Estimate> curve;
  std::optional<Lie> lie;
};

// AuditCurves(), with margins and lies. The margins hold only where `oracle` chose nothing.
absl::StatusOr<std::vector<Finding>> AuditOnOneSample(const ShareOracle& oracle, SplitRule rule,
                                                      const Bids& bids,
                                                      std::span<const Owner> advertisers,
                                                      const StopCheck& stop = {});

// Judges a curve whose points each have a sampling error of their own. A fall is a lie if it
// passes twice the margins of its ends: once for what the guarantee allows, and once for the error
// of the worst of many points. If none does, the falls are levelled: the last point stays, and each
// other margin grows by as much as its point moved.
Finding JudgeHeldOut(std::vector<Estimate> curve);

// Visits the table's cell for each report of each advertiser, rising from 0 to its budget.
absl::Status ForEachLowerReport(
    const ShareOracle& oracle, SplitRule rule, const Bids& bids,
    absl::FunctionRef<void(Owner advertiser, const Diagonal& diagonal, int second)> visit,
    const StopCheck& stop);

}  // namespace trueseed

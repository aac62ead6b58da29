#include "server/oracle/curves.h"

#include <fmt/ranges.h>

#include <algorithm>
#include <functional>

#include "server/oracle/oracle_table.h"
#include "server/splits/turns.h"

namespace trueseed::oracle {
namespace {

using Expectation =
    std::function<absl::StatusOr<double>(const std::vector<int>& reports, int advertiser)>;

absl::StatusOr<std::vector<Curve>> CurvesOf(const std::vector<int>& budgets,
                                            const Expectation& expectation) {
  std::vector<Curve> curves(budgets.size());
  for (int advertiser = 0; advertiser < std::ssize(budgets); ++advertiser) {
    std::vector<int> reports = budgets;
    for (int report = 0; report <= budgets[advertiser]; ++report) {
      reports[advertiser] = report;
      ASSIGN_OR_RETURN(const double expected, expectation(reports, advertiser));
      curves[advertiser].push_back(expected);
    }
  }
  return curves;
}

// The multinomial coefficient, or infinity.
double CountSplits(const std::vector<int>& budgets) {
  double splits = 1;
  int total = 0;
  for (const int budget : budgets) {
    for (int own = 1; own <= budget; ++own) splits = splits * ++total / own;
  }
  return splits;
}

}  // namespace

// One pass over the table meets the row of the first advertiser and the column of the second.
absl::StatusOr<std::vector<Curve>> CurvesOfTable(const Ladder& ladder, TableAim aim,
                                                 const std::vector<int>& budgets) {
  std::vector<Curve> curves(2);
  for (OracleTable table(ladder, aim, budgets[1]);;) {
    const int total = table.total();
    if (total >= budgets[1]) curves[0].push_back(table.Expected(budgets[1])[0]);
    if (total >= budgets[0]) curves[1].push_back(table.Expected(total - budgets[0])[1]);
    if (total == budgets[0] + budgets[1]) return curves;
    RETURN_IF_ERROR(table.Advance());
  }
}

absl::StatusOr<std::vector<Curve>> CurvesOfShuffle(const Ladder& ladder,
                                                   const std::vector<int>& budgets) {
  const int max_splits = ladder.oracle().options().max_splits;
  if (const double splits = CountSplits(budgets); splits > max_splits) {
    return ResourceExhausted(
        "budgets {} have {:.6g} splits, and max_splits is {}; audit lower budgets, or raise it",
        budgets, splits, max_splits);
  }
  return CurvesOf(
      budgets, [&](const std::vector<int>& reports, int advertiser) -> absl::StatusOr<double> {
        const double splits = CountSplits(reports);
        std::vector<Owner> owners = Turns(TurnOrder::kDictator, reports);  // the sorted split
        double mean = 0;
        do {
          ASSIGN_OR_RETURN(const Valued split, ladder.ValueSplit(owners));
          RETURN_IF_ERROR(ladder.oracle().CheckAgentIndifference(split, advertiser));
          mean += split.reach[advertiser] / splits;
        } while (std::ranges::next_permutation(owners).found);
        return mean;
      });
}

absl::StatusOr<std::vector<Curve>> CurvesOfOrdering(const Ladder& ladder, const Ordering& ordering,
                                                    const std::vector<int>& budgets) {
  return CurvesOf(
      budgets, [&](const std::vector<int>& reports, int advertiser) -> absl::StatusOr<double> {
        const std::vector<int> owners = ordering(reports);
        std::vector<int> sorted = owners;
        std::ranges::sort(sorted);
        if (!std::ranges::equal(sorted, Turns(TurnOrder::kDictator, reports))) {
          return InvalidArgument(
              "the ordering gave owners {} for budgets {}; name each advertiser as often as its "
              "budget",
              owners, reports);
        }
        ASSIGN_OR_RETURN(const Valued split,
                         ladder.ValueSplit(std::vector<Owner>(owners.begin(), owners.end())));
        return split.reach[advertiser];
      });
}

}  // namespace trueseed::oracle

#include "server/wire/ready_plan.h"

#include <algorithm>

#include "server/base/text.h"

namespace trueseed {

absl::Status CheckAdvertiserLabel(std::string_view label) {
  constexpr size_t kLongest = 256;
  if (!label.empty() && label.size() <= kLongest) return absl::OkStatus();
  return InvalidArgument("advertiser {} needs a name of 1 to {} bytes", Quoted(label), kLongest);
}

absl::StatusOr<double> CheckAppeal(std::string_view advertiser, std::optional<double> given,
                                   bool additive) {
  if (!given) return 1.0;
  if (additive) {
    return InvalidArgument(
        "the appeal of {} has no effect, as only adoption overlap has contests; leave it out, or "
        "use a plan with that rule",
        Quoted(advertiser));
  }
  if (*given >= 0.001 && *given <= 1000) return *given;
  return InvalidArgument("the appeal of {} is {}; give a number from 0.001 to 1000",
                         Quoted(advertiser), *given);
}

void ReadyPlan::AddLists(v1::Plan& plan) const {
  plan.mutable_seeds()->Add(content_.seeds.begin(), content_.seeds.end());
  plan.mutable_micros_by_total()->Add(content_.spent.begin(), content_.spent.end());
  for (int total = 1; total <= oracle_.max_seeds(); ++total) {
    plan.add_reach_by_total(oracle_.TotalReach(total));
    plan.add_certified_ratio_by_total(content_.RatioAt(total));
  }
  v1::TotalRange* range = nullptr;
  for (int total = content_.min_seeds; total <= oracle_.max_seeds(); ++total) {
    if (content_.RatioAt(total) >= plan.spec().quality()) continue;
    if (range == nullptr || range->last() != total - 1) {
      range = plan.add_short_totals();
      range->set_first(total);
    }
    range->set_last(total);
  }
}

absl::StatusOr<Outcome> ReadyPlan::Draw(const Contest& contest, DrawSource& source,
                                        const StopCheck& stop) const {
  return contest.draw_algorithm == kOneSampleAlgorithm
             ? one_sample_.Draw(contest.mechanism, contest.bids, source, stop)
             : holdout_.Draw(contest.mechanism, contest.bids, source, stop);
}

double ReadyPlan::TotalMargin(int total, int draw_algorithm) const {
  if (draw_algorithm != kOneSampleAlgorithm) return oracle_.TotalMargin(total);
  if (total == 0) return 0;
  const auto covered = static_cast<double>(oracle_.Covered(total));
  return oracle_.total_weight() * WilsonHalfWidth(covered, covered, oracle_.samples());
}

absl::StatusOr<std::vector<Finding>> ReadyPlan::Audit(const Contest& contest,
                                                      std::span<const Owner> advertisers,
                                                      const StopCheck& stop) const {
  return contest.draw_algorithm == kOneSampleAlgorithm
             ? AuditOnOneSample(oracle_, contest.mechanism, contest.bids, advertisers, stop)
             : holdout_.Audit(contest.mechanism, contest.bids, advertisers, stop);
}

}  // namespace trueseed

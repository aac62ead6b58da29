#include "server/mechanism/kinds/ladder_split.h"

#include <algorithm>

#include "server/planning/share_counts.h"

namespace trueseed {
namespace {

bool UsesOneSample(const Offer& offer) { return offer.draw_algorithm == kOneSampleAlgorithm; }

double PrefixMargin(const Offer& offer, int total) {
  const ShareOracle& oracle = offer.plan().oracle();
  if (!UsesOneSample(offer)) return oracle.TotalMargin(total);
  if (total == 0) return 0;
  const auto covered = static_cast<double>(oracle.Covered(total));
  return oracle.total_weight() * WilsonHalfWidth(covered, covered, oracle.samples());
}

Allotment AllotPrefix(const Offer& offer, int64_t sum, Outcome outcome) {
  const ReadyPlan& plan = offer.plan();
  const int total = plan.content().TotalFor(sum);
  Allotment allotment = {.payoffs = std::move(outcome.payoffs),
                         .total = {plan.oracle().TotalReach(total), PrefixMargin(offer, total)},
                         .certified_ratio = plan.content().RatioFor(sum)};
  allotment.awards.reserve(outcome.owners.size());
  for (uint32_t place = 0; place < outcome.owners.size(); ++place)
    allotment.awards.push_back({outcome.owners[place], place});
  if (offer.draw_algorithm < kBySeedAlgorithm || outcome.owners.empty()) return allotment;
  const ShareOracle& oracle = plan.oracle();
  const Division division = oracle.Divide(outcome.owners, offer.appeals);
  for (Award& award : allotment.awards) {
    const Winnings& won = division.by_seed[award.place];
    award.reach = {oracle.Reach(won.sum), oracle.Margin(won)};
  }
  return allotment;
}

}  // namespace

Bids LadderSplit::BidsOf(const Amounts& reports) const {
  return {{reports.begin(), reports.end()}, offer().appeals};
}

absl::StatusOr<Allotment> LadderSplit::Draw(const Amounts& reports, DrawSource& source,
                                            const MechanismContext& context) const {
  const ReadyPlan& plan = offer().plan();
  const Bids bids = BidsOf(reports);
  ASSIGN_OR_RETURN(Outcome outcome, UsesOneSample(offer())
                                        ? plan.one_sample().Draw(rule_, bids, source, context.stop)
                                        : plan.holdout().Draw(rule_, bids, source, context.stop));
  return AllotPrefix(offer(), SumOf(reports), std::move(outcome));
}

absl::StatusOr<std::vector<Finding>> LadderSplit::Audit(const Amounts& reports,
                                                        std::span<const Owner> advertisers,
                                                        std::span<const Amounts> /*lower*/,
                                                        const MechanismContext& context) const {
  const ReadyPlan& plan = offer().plan();
  const Bids bids = BidsOf(reports);
  return UsesOneSample(offer())
             ? AuditOnOneSample(plan.oracle(), rule_, bids, advertisers, context.stop)
             : plan.holdout().Audit(rule_, bids, advertisers, context.stop);
}

absl::StatusOr<ReachBounds> LadderSplit::Quote(Owner advertiser, const Amounts& reports,
                                               const MechanismContext& context) const {
  const Bids caps = BidsOf(offer().limits);
  ASSIGN_OR_RETURN(const ReachBounds all,
                   offer().plan().holdout().Quote(rule_, caps, advertiser, context.stop));
  ReachBounds bounds(reports.size());
  for (size_t i = 0; i < reports.size(); ++i) {
    bounds.Include(i, all.least[reports[i]]);
    bounds.Include(i, all.most[reports[i]]);
  }
  return bounds;
}

int64_t PricedLadderSplit::RivalsLimits(Owner advertiser) const {
  return SumOf(offer().limits) - offer().limits[advertiser];
}

absl::StatusOr<Allotment> PricedLadderSplit::Draw(const Amounts& reports, DrawSource& source,
                                                  const MechanismContext& /*context*/) const {
  const int64_t sum = SumOf(reports);
  Allotment allotment = AllotPrefix(offer(), sum, lottery_.Draw(reports, source));
  for (const int64_t report : reports) {
    allotment.charges.push_back(lottery_.Charge(report, sum));
    allotment.no_seed_chances.push_back(lottery_.NoSeedChance(report, sum));
  }
  return allotment;
}

absl::StatusOr<std::vector<Finding>> PricedLadderSplit::Audit(
    const Amounts& reports, std::span<const Owner> advertisers, std::span<const Amounts> lower,
    const MechanismContext& /*context*/) const {
  const int64_t sum = SumOf(reports);
  std::vector<Finding> findings;
  for (const Owner advertiser : advertisers) {
    std::vector<Estimate> curve;
    for (const int64_t report : lower[advertiser])
      curve.push_back(lottery_.Expected(report, sum - reports[advertiser] + report));
    findings.push_back(JudgeExactly(std::move(curve)));
  }
  return findings;
}

absl::StatusOr<ReachBounds> PricedLadderSplit::Quote(Owner advertiser, const Amounts& reports,
                                                     const MechanismContext& /*context*/) const {
  const int64_t rivals = RivalsLimits(advertiser);
  ReachBounds bounds(reports.size());
  for (size_t i = 0; i < reports.size(); ++i) {
    for (const int64_t sum : lottery_.TellingSums(reports[i], reports[i] + rivals))
      bounds.Include(i, lottery_.Expected(reports[i], sum).reach);
  }
  return bounds;
}

double PricedLadderSplit::NoSeedChance(Owner advertiser, int64_t report) const {
  double chance = 0;
  for (const int64_t sum : lottery_.TellingSums(report, report + RivalsLimits(advertiser)))
    chance = std::max(chance, lottery_.NoSeedChance(report, sum));
  return chance;
}

absl::Status CheckLadderSuffices(const Offer& offer) {
  const int64_t total = SumOf(offer.limits);
  const int64_t most = offer.plan().content().max_budget();
  if (total <= most) return absl::OkStatus();
  return InvalidArgument(
      "the {} add up to {}{}, above the plan's {} of {}; lower them or create a larger plan{}",
      offer.limits_word(), total, offer.priced() ? " micros" : "",
      offer.priced() ? "max_micros" : "max_seeds", most,
      offer.limits_are_caps ? ", or use mechanism live-draft, whose caps may add up to more" : "");
}

absl::Status CheckProportionalDraw(std::string_view name, const Situation& situation) {
  if (situation.advertisers < 2)
    return InvalidArgument("mechanism {} needs two or more advertisers; use auto", name);
  if (situation.additive) return absl::OkStatus();
  if (situation.advertisers == 2) {
    return NoGuarantee(InvalidArgument(
        "mechanism {} is not truthful under adoption overlap; use mechanism table, or a plan with "
        "adoption wave, distance or arrival",
        name));
  }
  return NoGuarantee(InvalidArgument(
      "no mechanism is known to be truthful and near the best for {} advertisers under adoption "
      "overlap; use mechanism draft or live-draft, which are truthful but can leave reach unused, "
      "or a plan with "
      "adoption wave, distance or arrival, or two advertisers",
      situation.advertisers));
}

}  // namespace trueseed

#include "server/wire/sale.h"

#include <algorithm>
#include <numeric>

#include "server/base/text.h"
#include "server/mechanism/cost_lottery.h"
#include "server/mechanism/joint_figures.h"

namespace trueseed {
namespace {

struct SoldSeed {
  std::string_view id;
  Owner owner;
  int64_t cost;
};

struct Sold {
  std::vector<SoldSeed> seeds;
  std::vector<Payoff> payoffs;
  Estimate total;
  double ratio = 0;
  Amounts charges;  // with costs, as are the chances
  std::vector<double> no_seed_chances;
};

int64_t SumOf(const Amounts& amounts) {
  return std::accumulate(amounts.begin(), amounts.end(), int64_t{0});
}

CostLottery LotteryOf(const Terms& terms) {
  return {terms.plan().content(), terms.plan().oracle()};
}

// For each advertiser, the share of starts at which its report buys nothing.
std::vector<double> NoPickChances(const Draft& draft, const Amounts& reports) {
  constexpr size_t kMostStarts = 128;
  const std::vector<size_t> starts = draft.SomeStarts(kMostStarts);
  std::vector<double> chances(reports.size());
  for (const size_t start : starts) {
    std::vector<double> none(reports.size(), 1);
    for (const Holding& holding : draft.Picks(start)) {
      if (holding.IsBought(reports)) none[holding.owner] = 0;
    }
    std::ranges::transform(chances, none, chances.begin(), std::plus());
  }
  for (double& chance : chances) chance /= static_cast<double>(starts.size());
  return chances;
}

absl::StatusOr<Sold> SellPrefix(const Terms& terms, const Amounts& reports, DrawSource& source,
                                const StopCheck& stop) {
  const ReadyPlan& plan = terms.plan();
  const int64_t sum = SumOf(reports);
  const int total = plan.content().TotalFor(sum);
  ASSIGN_OR_RETURN(Outcome outcome, terms.priced()
                                        ? LotteryOf(terms).Draw(reports, source)
                                        : plan.Draw(terms.ContestFor(reports), source, stop));
  Sold sold = {{},
               std::move(outcome.payoffs),
               {plan.oracle().TotalReach(total), plan.TotalMargin(total, terms.draw_algorithm)},
               plan.content().RatioFor(sum)};
  sold.seeds.reserve(total);
  for (int place = 0; place < total; ++place)
    sold.seeds.push_back(
        {plan.content().seeds[place], outcome.owners[place], plan.content().CostAt(place)});
  for (size_t owner = 0; owner < reports.size() && terms.priced(); ++owner) {
    sold.charges.push_back(LotteryOf(terms).Charge(reports[owner], sum));
    sold.no_seed_chances.push_back(LotteryOf(terms).NoSeedChance(reports[owner], sum));
  }
  return sold;
}

Sold SellPicks(const Sale& sale, const Amounts& reports, DrawSource& source) {
  const Terms& terms = sale.terms;
  const Draft& draft = *terms.draft;
  const std::vector<Holding> holdings = draft.Picks(source.Below(draft.starts()));
  Sold sold = {.payoffs = std::vector<Payoff>(reports.size()), .charges = Amounts(reports.size())};
  auto holding = holdings.begin();
  for (size_t own = 0; own < terms.plans.size(); ++own) {
    for (size_t place = 0; place < draft.ladders()[own].size(); ++place, ++holding) {
      if (!holding->IsBought(reports)) continue;
      const PlanContent& plan = terms.plans[own]->content();
      sold.seeds.push_back({plan.seeds[place], holding->owner, plan.CostAt(place)});
      sold.charges[holding->owner] += plan.CostAt(place);
    }
  }
  if (terms.priced()) sold.no_seed_chances = NoPickChances(draft, reports);
  if (!sale.sample) return sold;

  const JointFigures figures(*sale.sample, terms.appeals);
  std::vector<Amounts> own_reports;
  own_reports.reserve(reports.size());
  for (const int64_t report : reports) own_reports.push_back({report});
  const JointFigures::Split split = figures.Value(holdings, reports);
  const auto expected = figures.Expect(draft, reports, own_reports);
  const std::vector<double> luck = figures.Luck(draft, reports);
  for (size_t owner = 0; owner < reports.size(); ++owner) {
    const Estimate& drawn = split.by_advertiser[owner];
    sold.payoffs[owner] = {drawn.reach, drawn.margin, expected[owner][0].reach, luck[owner]};
  }
  sold.total = split.total;
  if (terms.own_plans) return sold;
  const PlanContent& plan = terms.plan().content();
  sold.ratio = plan.RatioFor(SumOf(reports)) * figures.ShareOfPrefix(holdings, reports,
                                                                     plan.TotalFor(SumOf(reports)),
                                                                     sale.failure_probability);
  return sold;
}

absl::StatusOr<std::vector<Finding>> FindCurves(const Sale& sale, const Amounts& reports,
                                                std::span<const Owner> owners,
                                                const StopCheck& stop) {
  const Terms& terms = sale.terms;
  if (!terms.draft && !terms.priced())
    return terms.plan().Audit(terms.ContestFor(reports), owners, stop);
  std::vector<Amounts> steps(reports.size());
  for (const Owner owner : owners) steps[owner] = sale.Steps(reports[owner]);
  auto curves = terms.draft
                    ? JointFigures(*sale.sample, terms.appeals).Expect(*terms.draft, reports, steps)
                    : std::vector<std::vector<Estimate>>(reports.size());
  std::vector<Finding> findings;
  for (const Owner owner : owners) {
    const int64_t rivals = SumOf(reports) - reports[owner];
    for (size_t i = 0; i < steps[owner].size() && !terms.draft; ++i)
      curves[owner].push_back(LotteryOf(terms).Expected(steps[owner][i], rivals + steps[owner][i]));
    Curve reaches;
    for (const Estimate& point : curves[owner]) reaches.push_back(point.reach);
    findings.push_back({std::move(curves[owner]), BestLie(reaches)});
  }
  return findings;
}

}  // namespace

std::vector<std::string> Sale::Warnings() const {
  if (terms.mechanism != Mechanism::kLottery || !terms.priced()) return {};
  return {
      "under mechanism lottery with costs, an advertiser who knows the seeds' prices can often "
      "work "
      "out the exact sum of all reports from its charge, and with one rival that rival's report; "
      "if that matters, use mechanism draft, whose charges tell nothing of other reports"};
}

Amounts Sale::Steps(int64_t top) const {
  constexpr int64_t kMostInMoney = 100;
  const int64_t count = terms.priced() ? std::min(top, kMostInMoney) : top;
  Amounts steps = {0};
  for (int64_t step = 1; step <= count; ++step) steps.push_back(top * step / count);
  return steps;
}

absl::StatusOr<v1::AllocateResponse> Sale::Draw(const Amounts& reports, DrawSource& source,
                                                const StopCheck& stop) const {
  ASSIGN_OR_RETURN(Sold sold, terms.draft ? SellPicks(*this, reports, source)
                                          : SellPrefix(terms, reports, source, stop));
  v1::AllocateResponse response;
  response.set_mechanism(std::string(NameOf(terms.mechanism)));
  response.set_total_reach(sold.total.reach);
  response.set_reach_margin(sold.total.margin);
  response.set_certified_ratio(sold.ratio);
  for (size_t owner = 0; owner < reports.size(); ++owner) {
    v1::Assignment& assignment = *response.add_assignments();
    const Payoff& payoff = sold.payoffs[owner];
    assignment.set_advertiser(terms.advertisers[owner]);
    assignment.set_reach(payoff.reach);
    assignment.set_reach_margin(payoff.margin);
    assignment.set_expected_reach(payoff.expected);
    assignment.set_reach_deviation(payoff.deviation);
    if (!terms.priced()) continue;
    assignment.set_spent_micros(sold.charges[owner]);
    assignment.set_no_seed_chance(sold.no_seed_chances[owner]);
    response.set_rounding_micros(response.rounding_micros() - sold.charges[owner]);
  }
  std::ranges::stable_sort(sold.seeds, IdLess, &SoldSeed::id);
  for (const auto& [id, owner, cost] : sold.seeds) {
    response.mutable_assignments(owner)->add_seeds(id.data(), id.size());
    if (!terms.priced()) continue;
    v1::Fee& fee = *response.add_fees();
    fee.set_node(std::string(id));
    fee.set_advertiser(terms.advertisers[owner]);
    fee.set_micros(cost);
    response.set_rounding_micros(response.rounding_micros() + cost);
  }
  return response;
}

absl::StatusOr<v1::AuditResponse> Sale::Audit(const Amounts& reports, std::string_view only,
                                              const StopCheck& stop) const {
  std::vector<Owner> owners;
  for (size_t owner = 0; owner < reports.size(); ++owner) {
    if (only.empty() || terms.advertisers[owner] == only)
      owners.push_back(static_cast<Owner>(owner));
  }
  ASSIGN_OR_RETURN(const std::vector<Finding> findings, FindCurves(*this, reports, owners, stop));
  v1::AuditResponse response;
  response.set_mechanism(std::string(NameOf(terms.mechanism)));
  response.set_truthful(true);
  for (size_t i = 0; i < owners.size(); ++i) {
    v1::Curve& curve = *response.add_curves();
    curve.set_advertiser(terms.advertisers[owners[i]]);
    for (const Estimate& point : findings[i].curve) {
      curve.add_expected_reach(point.reach);
      curve.add_reach_margin(point.margin);
    }
    for (const int64_t step : terms.priced() ? Steps(reports[owners[i]]) : Amounts())
      curve.add_report_micros(step);
    if (const std::optional<Lie>& lie = findings[i].lie) {
      response.set_truthful(false);
      curve.mutable_lie()->set_budget(lie->budget);
      curve.mutable_lie()->set_report(lie->report);
      curve.mutable_lie()->set_gain(lie->gain);
    }
  }
  return response;
}

absl::StatusOr<ReachBounds> Sale::Quote(Owner advertiser, const Amounts& reports,
                                        const StopCheck& stop) const {
  ReachBounds bounds(reports.size());
  if (terms.draft) {  // a rival's seeds can only take reach away
    std::vector<Amounts> lower(terms.limits.size());
    lower[advertiser] = reports;
    Amounts alone(terms.limits.size());
    alone[advertiser] = terms.limits[advertiser];
    for (const Amounts& all : {alone, terms.limits}) {
      const auto curves = JointFigures(*sample, terms.appeals).Expect(*terms.draft, all, lower);
      for (size_t i = 0; i < reports.size(); ++i) bounds.Include(i, curves[advertiser][i].reach);
    }
  } else if (terms.priced()) {
    const CostLottery lottery = LotteryOf(terms);
    const int64_t rivals = SumOf(terms.limits) - terms.limits[advertiser];
    for (size_t i = 0; i < reports.size(); ++i) {
      for (const int64_t sum : lottery.TellingSums(reports[i], reports[i] + rivals))
        bounds.Include(i, lottery.Expected(reports[i], sum).reach);
    }
  } else {
    ASSIGN_OR_RETURN(const ReachBounds all,
                     terms.plan().Quote(terms.ContestFor(terms.limits), advertiser, stop));
    for (size_t i = 0; i < reports.size(); ++i) {
      for (const auto* side : {&all.least, &all.most}) bounds.Include(i, (*side)[reports[i]]);
    }
  }
  bounds.Round();
  return bounds;
}

double Sale::NoSeedChance(Owner advertiser, int64_t report) const {
  Amounts reports = terms.limits;
  reports[advertiser] = report;
  if (terms.draft) return NoPickChances(*terms.draft, reports)[advertiser];
  const CostLottery lottery = LotteryOf(terms);
  double chance = 0;
  for (const int64_t sum : lottery.TellingSums(report, SumOf(reports)))
    chance = std::max(chance, lottery.NoSeedChance(report, sum));
  return chance;
}

}  // namespace trueseed

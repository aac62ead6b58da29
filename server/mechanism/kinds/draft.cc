// `draft`, for any number of advertisers under any rule. ../draft.h has the method.
#include "server/mechanism/draft.h"

#include <algorithm>
#include <functional>
#include <map>
#include <memory>
#include <utility>
#include <vector>

#include "server/base/limits.h"
#include "server/base/text.h"
#include "server/mechanism/joint_figures.h"
#include "server/mechanism/kinds/kinds.h"
#include "server/mechanism/seed_numbers.h"

namespace trueseed {
namespace {

using DraftLadders = std::vector<std::vector<Draft::Rung>>;

class DraftMechanism final : public Mechanism {
 public:
  DraftMechanism(Offer offer, DraftLadders ladders, const Amounts& weights, const Amounts& caps)
      : Mechanism(std::move(offer)), draft_(std::move(ladders), weights, caps) {}

  absl::StatusOr<Allotment> Draw(const Amounts& reports, DrawSource& source,
                                 const MechanismContext& context) const override {
    const std::vector<Holding> holdings = draft_.Picks(source.Below(draft_.starts()));
    Allotment allotment = {.payoffs = std::vector<Payoff>(reports.size())};
    Amounts charges(reports.size());
    auto holding = holdings.begin();
    for (const auto& ladder : draft_.ladders()) {
      for (uint32_t place = 0; place < ladder.size(); ++place, ++holding) {
        if (!holding->IsBought(reports)) continue;
        allotment.awards.push_back({holding->owner, place});
        charges[holding->owner] += ladder[place].cost;
      }
    }
    if (offer().priced()) {
      allotment.charges = std::move(charges);
      allotment.no_seed_chances = NoPickChances(reports);
    }
    if (context.sample != nullptr) AddFigures(holdings, reports, context, allotment);
    return allotment;
  }

  absl::StatusOr<std::vector<Finding>> Audit(const Amounts& reports,
                                             std::span<const Owner> advertisers,
                                             std::span<const Amounts> lower,
                                             const MechanismContext& context) const override {
    auto curves = FiguresOf(context).Expect(draft_, reports, lower);
    std::vector<Finding> findings;
    for (const Owner advertiser : advertisers)
      findings.push_back(JudgeExactly(std::move(curves[advertiser])));
    return findings;
  }

  // A rival's seeds can only take reach away, so the extremes are with none and with all of them.
  absl::StatusOr<ReachBounds> Quote(Owner advertiser, const Amounts& reports,
                                    const MechanismContext& context) const override {
    const Amounts& limits = offer().limits;
    std::vector<Amounts> lower(limits.size());
    lower[advertiser] = reports;
    Amounts alone(limits.size());
    alone[advertiser] = limits[advertiser];
    ReachBounds bounds(reports.size());
    for (const Amounts& all : {alone, limits}) {
      const auto curves = FiguresOf(context).Expect(draft_, all, lower);
      for (size_t i = 0; i < reports.size(); ++i) bounds.Include(i, curves[advertiser][i].reach);
    }
    return bounds;
  }

  double NoSeedChance(Owner advertiser, int64_t report) const override {
    Amounts reports = offer().limits;
    reports[advertiser] = report;
    return NoPickChances(reports)[advertiser];
  }

  std::vector<size_t> SampledLengths() const override {
    std::vector<size_t> lengths;
    for (const auto& ladder : draft_.ladders()) lengths.push_back(ladder.size());
    return lengths;
  }

 private:
  JointFigures FiguresOf(const MechanismContext& context) const {
    return {*context.sample, offer().appeals};
  }

  // For each advertiser, the share of starts at which its report buys nothing.
  std::vector<double> NoPickChances(const Amounts& reports) const {
    constexpr size_t kMostStarts = 128;
    const std::vector<size_t> starts = draft_.SomeStarts(kMostStarts);
    std::vector<double> chances(reports.size());
    for (const size_t start : starts) {
      std::vector<double> none(reports.size(), 1);
      for (const Holding& holding : draft_.Picks(start)) {
        if (holding.IsBought(reports)) none[holding.owner] = 0;
      }
      std::ranges::transform(chances, none, chances.begin(), std::plus());
    }
    for (double& chance : chances) chance /= static_cast<double>(starts.size());
    return chances;
  }

  void AddFigures(std::span<const Holding> holdings, const Amounts& reports,
                  const MechanismContext& context, Allotment& allotment) const {
    const JointFigures figures = FiguresOf(context);
    std::vector<Amounts> own_reports;
    own_reports.reserve(reports.size());
    for (const int64_t report : reports) own_reports.push_back({report});
    const JointFigures::Split split = figures.Value(holdings, reports);
    const auto expected = figures.Expect(draft_, reports, own_reports);
    const std::vector<double> luck = figures.Luck(draft_, reports);
    for (size_t owner = 0; owner < reports.size(); ++owner) {
      const Estimate& drawn = split.by_advertiser[owner];
      allotment.payoffs[owner] = {drawn.reach, drawn.margin, expected[owner][0].reach, luck[owner]};
    }
    allotment.total = split.total;
    if (offer().own_plans) return;
    const PlanContent& plan = offer().plan().content();
    const int64_t sum = SumOf(reports);
    allotment.certified_ratio =
        plan.RatioFor(sum) *
        figures.ShareOfPrefix(holdings, reports, plan.TotalFor(sum), context.failure_probability);
  }

  const Draft draft_;
};

// Without costs, nobody looks further down a ladder than there are picks.
DraftLadders LaddersOf(const Offer& offer, int64_t picks) {
  SeedNumbers numbers;
  DraftLadders ladders;
  for (const ReadyPlan* plan : offer.plans) {
    const PlanContent& content = plan->content();
    const size_t length =
        content.priced() ? content.seeds.size() : std::min<size_t>(picks, content.seeds.size());
    std::vector<Draft::Rung>& ladder = ladders.emplace_back();
    for (const uint32_t seed : numbers.Of(std::span(content.seeds).first(length)))
      ladder.push_back({seed, content.CostAt(ladder.size())});
  }
  return ladders;
}

// Rivals can take no more from an advertiser's ladder than their caps, nor than is on theirs too.
absl::Status CheckEnoughPicks(const Offer& offer, const DraftLadders& ladders,
                              const Amounts& caps) {
  const bool are_caps = offer.limits_are_caps;
  const int64_t all = SumOf(caps);
  std::map<uint32_t, int> ladders_with;
  for (const auto& ladder : ladders) {
    for (const Draft::Rung& rung : ladder) ++ladders_with[rung.seed];
  }
  for (size_t own = 0; own < ladders.size(); ++own) {
    int64_t contested = offer.own_plans ? 0 : all;
    for (const Draft::Rung& rung : ladders[own])
      contested += ladders_with[rung.seed] > 1 ? rung.cost : 0;
    const int64_t needed = (are_caps || !offer.own_plans ? caps[own] : offer.limits[own]) +
                           std::min(contested, all - caps[own]);
    const int64_t there = offer.plans[own]->content().max_budget();
    if (needed <= there || (offer.own_plans && offer.limits[own] == 0)) continue;
    return InvalidArgument(
        "the draft could run out of picks: {} needs a {} of {}, and has {}{}; lower the {} or "
        "create a larger plan",
        offer.own_plans ? "the plan of " + Quoted(offer.advertisers[own]) : "the plan",
        offer.priced() ? "max_micros" : "max_seeds", needed, there,
        are_caps ? "" : ", as each picks as much as the largest budget", offer.limits_word());
  }
  return absl::OkStatus();
}

// Turns follow the caps. Budgets are reports and must not move them, so then turns are equal.
MechanismOrError CreateDraft(Offer offer) {
  const bool are_caps = offer.limits_are_caps;
  const size_t count = offer.limits.size();
  Amounts caps = are_caps ? offer.limits : Amounts(count, std::ranges::max(offer.limits));
  DraftLadders ladders = LaddersOf(offer, SumOf(caps));
  RETURN_IF_ERROR(CheckEnoughPicks(offer, ladders, caps));
  // Equal turns over as many seeds give the same first picks as over all, but not with costs.
  if (!are_caps && offer.priced()) caps.assign(count, kMaxMicros);
  return std::make_unique<DraftMechanism>(std::move(offer), std::move(ladders),
                                          are_caps ? caps : Amounts(count, 1), caps);
}

}  // namespace

constinit const MechanismKind kDraftKind = {.traits = {.costs = MechanismTraits::Costs::kTaken,
                                                       .takes_own_plans = true,
                                                       .needs_sample = true},
                                            .create = CreateDraft};

}  // namespace trueseed

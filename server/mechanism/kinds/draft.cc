// `draft`, for any number of advertisers under any rule. ../draft.h has the method.
#include "server/mechanism/draft.h"

#include <algorithm>
#include <memory>
#include <mutex>
#include <utility>
#include <vector>

#include "server/base/limits.h"
#include "server/base/text.h"
#include "server/mechanism/draft_averages.h"
#include "server/mechanism/first_picks.h"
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
      for (size_t owner = 0; owner < reports.size(); ++owner)
        allotment.no_seed_chances.push_back(
            NoSeedChance(static_cast<Owner>(owner), reports[owner]));
    }
    if (context.sample != nullptr)
      RETURN_IF_ERROR(AddFigures(holdings, reports, context, allotment));
    return allotment;
  }

  absl::StatusOr<std::vector<Finding>> Audit(const Amounts& reports,
                                             std::span<const Owner> advertisers,
                                             std::span<const Amounts> lower,
                                             const MechanismContext& context) const override {
    ASSIGN_OR_RETURN(auto outlook,
                     AveragesOf(context).Expect(reports, lower, Rivalry::kPresent, context.stop));
    std::vector<Finding> findings;
    for (const Owner advertiser : advertisers)
      findings.push_back(JudgeExactly(std::move(outlook.curves[advertiser])));
    return findings;
  }

  absl::StatusOr<ReachBounds> Quote(Owner advertiser, const Amounts& reports,
                                    const MechanismContext& context) const override {
    std::vector<Amounts> asked(offer().limits.size());
    asked[advertiser] = reports;
    ASSIGN_OR_RETURN(std::vector<ReachBounds> bounds, QuoteAll(asked, context));
    return std::move(bounds[advertiser]);
  }

  // A rival's seeds can only take reach away, so the extremes are with none and with all of them.
  absl::StatusOr<std::vector<ReachBounds>> QuoteAll(
      std::span<const Amounts> reports, const MechanismContext& context) const override {
    const DraftAverages averages = AveragesOf(context);
    std::vector<ReachBounds> bounds;
    for (const Amounts& own : reports) bounds.emplace_back(own.size());
    for (const Rivalry rivalry : {Rivalry::kAbsent, Rivalry::kPresent}) {
      ASSIGN_OR_RETURN(const auto outlook,
                       averages.Expect(offer().limits, reports, rivalry, context.stop));
      for (size_t owner = 0; owner < reports.size(); ++owner) {
        for (size_t i = 0; i < reports[owner].size(); ++i)
          bounds[owner].Include(i, outlook.curves[owner][i].reach);
      }
    }
    return bounds;
  }

  void Prepare() const override {
    if (!offer().priced()) return;
    std::call_once(tabulated_, [&] {
      first_picks_ = std::make_unique<const FirstPicks>(
          UsesFewStarts() ? FirstPicks::FromFewStarts(draft_)
                          : FirstPicks::Within(FirstPicks::kUsualSteps, draft_));
    });
  }

  double NoSeedChance(Owner advertiser, int64_t report) const override {
    Prepare();
    return first_picks_ ? first_picks_->NoSeedChance(advertiser, report) : 1;
  }

  std::vector<SampledList> SampledLists() const override {
    std::vector<SampledList> lists;
    for (const auto& ladder : draft_.ladders()) lists.push_back({lists.size(), ladder.size()});
    return lists;
  }

 private:
  bool UsesFewStarts() const { return offer().draw_algorithm < kTermsAlgorithm; }

  DraftAverages AveragesOf(const MechanismContext& context) const {
    const JointSample& sample = *context.sample;
    if (UsesFewStarts()) return DraftAverages::FromFewStarts(draft_, sample, offer().appeals);
    return DraftAverages::Within(DraftAverages::kUsualSteps, draft_, sample, offer().appeals);
  }

  absl::Status AddFigures(std::span<const Holding> holdings, const Amounts& reports,
                          const MechanismContext& context, Allotment& allotment) const {
    const JointFigures figures(*context.sample, offer().appeals);
    std::vector<Amounts> own_reports;
    own_reports.reserve(reports.size());
    for (const int64_t report : reports) own_reports.push_back({report});
    ASSIGN_OR_RETURN(
        const auto outlook,
        AveragesOf(context).Expect(reports, own_reports, Rivalry::kPresent, context.stop));
    const JointFigures::Split split = figures.Value(holdings, reports);
    for (size_t owner = 0; owner < reports.size(); ++owner) {
      const Estimate& drawn = split.by_advertiser[owner];
      allotment.payoffs[owner] = {drawn.reach, drawn.margin, outlook.curves[owner][0].reach,
                                  outlook.luck[owner]};
    }
    allotment.total = split.total;
    auto award = allotment.awards.begin();  // they are in the order of the holdings
    for (size_t place = 0; place < holdings.size(); ++place) {
      if (holdings[place].IsBought(reports)) award++->reach = split.by_seed[place];
    }
    if (offer().own_plans) return absl::OkStatus();
    const PlanContent& plan = offer().plan().content();
    const int64_t sum = SumOf(reports);
    allotment.certified_ratio =
        plan.RatioFor(sum) *
        figures.ShareOfPrefix(holdings, reports, plan.TotalFor(sum), context.failure_probability);
    return absl::OkStatus();
  }

  const Draft draft_;
  mutable std::once_flag tabulated_;
  mutable std::unique_ptr<const FirstPicks> first_picks_;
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
  std::vector<int> ladders_with;  // by seed
  for (const auto& ladder : ladders) {
    ladders_with.resize(ladders_with.size() + ladder.size());
    for (const Draft::Rung& rung : ladder) ++ladders_with[rung.seed];
  }
  for (size_t own = 0; own < ladders.size(); ++own) {
    int64_t contested = offer.own_plans ? 0 : all;
    for (const Draft::Rung& rung : ladders[own])
      contested += ladders_with[rung.seed] > 1 ? rung.cost : 0;
    const int64_t for_itself = are_caps || !offer.own_plans ? caps[own] : offer.limits[own];
    const int64_t there = offer.plans[own]->content().max_budget();
    if (for_itself + std::min(contested, all - caps[own]) <= there ||
        (offer.own_plans && offer.limits[own] == 0))
      continue;
    // A longer ladder may share more with the others, so the figure allows for all that they pick.
    return InvalidArgument(
        "the draft could run out of picks: {} needs a {} of {}, and has {}{}; lower the {}, "
        "create a larger plan, or use mechanism live-draft",
        offer.own_plans ? "the plan of " + Quoted(offer.advertisers[own]) : "the plan",
        offer.priced() ? "max_micros" : "max_seeds", for_itself + all - caps[own], there,
        are_caps ? "" : ", as each picks as much as the largest budget", offer.limits_word());
  }
  return absl::OkStatus();
}

absl::Status CheckDraft(std::string_view /*name*/, const Situation& situation) {
  if (!situation.own_plans || situation.advertisers <= kMaxOwnPlans) return absl::OkStatus();
  return InvalidArgument(
      "{} advertisers are named; with plans of their own the limit is {}, or that many in each "
      "category under mechanism live-draft",
      situation.advertisers, kMaxOwnPlans);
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
                                            .check = CheckDraft,
                                            .create = CreateDraft};

}  // namespace trueseed

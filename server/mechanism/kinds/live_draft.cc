// `live-draft`, for any number of advertisers under any rule. ../live_draft.h has the method.
#include "server/mechanism/live_draft.h"

#include <fmt/format.h>

#include <algorithm>
#include <memory>
#include <numeric>
#include <string>
#include <utility>
#include <vector>

#include "server/base/text.h"
#include "server/mechanism/category_figures.h"
#include "server/mechanism/joint_figures.h"
#include "server/mechanism/kinds/kinds.h"
#include "server/mechanism/live_draft_terms.h"

namespace trueseed {
namespace {

class LiveDraftMechanism final : public Mechanism {
 public:
  LiveDraftMechanism(Offer accepted, LiveDraft draft)
      : Mechanism(std::move(accepted)),
        draft_(std::move(draft)),
        layout_(offer()),
        sure_of_seed_(SureOfFirstPick(draft_)),
        plays_(PlaysToAverage(draft_)) {}

  absl::StatusOr<Allotment> Draw(const Amounts& reports, DrawSource& source,
                                 const MechanismContext& context) const override {
    LiveDraft::Outcome outcome = draft_.Play(reports, DrawLuck(source));
    Allotment allotment = {.payoffs = std::vector<Payoff>(reports.size()),
                           .ran_out = std::move(outcome.ran_out)};
    Amounts charges(reports.size());
    for (const auto [owner, place, total] : outcome.purchases) {
      allotment.awards.push_back({owner, place});
      charges[owner] = total;
    }
    if (offer().priced()) {
      allotment.charges = std::move(charges);
      allotment.no_seed_chances = NoSeedChances(reports);
    }
    if (context.sample != nullptr)
      RETURN_IF_ERROR(AddFigures(outcome.purchases, reports, context, allotment));
    return allotment;
  }

  // A lower report buys the first of the same picks, so one play serves them all.
  absl::StatusOr<std::vector<Finding>> Audit(const Amounts& reports,
                                             std::span<const Owner> advertisers,
                                             std::span<const Amounts> lower,
                                             const MechanismContext& context) const override {
    ASSIGN_OR_RETURN(auto outlook, Expect(reports, lower, context));
    std::vector<Finding> findings;
    for (const Owner advertiser : advertisers)
      findings.push_back(JudgeExactly(std::move(outlook.curves[advertiser])));
    return findings;
  }

  absl::StatusOr<ReachBounds> Quote(Owner advertiser, const Amounts& reports,
                                    const MechanismContext& context) const override {
    const Amounts& caps = offer().limits;
    std::vector<Amounts> asked(caps.size());
    asked[advertiser] = reports;
    ReachBounds bounds(reports.size());
    for (const auto& [name, halves] :
         {std::pair("others-at-caps", 2), {"others-at-half", 1}, {"alone", 0}}) {
      Amounts guess;
      for (const int64_t cap : caps) guess.push_back((cap * halves + 1) / 2);
      guess[advertiser] = caps[advertiser];
      ASSIGN_OR_RETURN(const auto outlook, Expect(guess, asked, context));
      bounds.cases.push_back({name});
      for (size_t i = 0; i < reports.size(); ++i) {
        bounds.cases.back().reaches.push_back(outlook.curves[advertiser][i].reach);
        bounds.Include(i, bounds.cases.back().reaches.back());
      }
    }
    return bounds;
  }

  double NoSeedChance(Owner advertiser, int64_t report) const override {
    return sure_of_seed_[advertiser] && report >= draft_.least() ? 0 : 1;
  }

  std::vector<SampledList> SampledLists() const override { return layout_.lists; }
  int64_t Least() const override { return offer().priced() ? draft_.least() : offer().least; }

  std::vector<std::string> Warnings() const override {
    std::vector<std::string> warnings;
    if (!offer().limits_are_caps) {
      std::vector<Owner> small;
      for (size_t owner = 0; owner < offer().limits.size(); ++owner) {
        const int64_t budget = offer().limits[owner];
        if (budget > 0 && budget < draft_.least()) small.push_back(static_cast<Owner>(owner));
      }
      if (small.empty()) return warnings;
      return {fmt::format(
          "the budget of {} is below the least report of {}, so it may buy no seed; a lower "
          "--least-micros would keep first picks cheaper",
          NamesOf(small), Money(draft_.least()))};
    }
    if (offer().priced() && offer().least == 0) {
      warnings.push_back(fmt::format(
          "no least report was given, so it is {}, which is also the most that a first pick may "
          "cost; a higher --least-amount lets dear seeds sell sooner",
          Money(draft_.least())));
    }
    if (const std::vector<Owner> owners = CouldRunOut(draft_); !owners.empty()) {
      warnings.push_back(fmt::format(
          "the ladder could run out for {}, who would then get less than they report for; a "
          "larger plan, lower caps{} or more --slots would prevent it",
          NamesOf(owners), offer().priced() ? ", a higher least report" : ""));
    }
    return warnings;
  }

 private:
  std::string NamesOf(std::span<const Owner> owners) const {
    std::vector<std::string> names;
    for (const Owner owner : owners) names.push_back(offer().advertisers[owner]);
    return QuotedFew(names);
  }

  // It is drawn for all who are invited, so that no report changes it.
  LiveDraft::Luck DrawLuck(DrawSource& source) const {
    LiveDraft::Luck luck = {std::vector<Owner>(offer().limits.size())};
    std::iota(luck.order.begin(), luck.order.end(), 0);
    for (size_t left = luck.order.size(); left > 1; --left)
      std::swap(luck.order[left - 1], luck.order[source.Below(left)]);
    luck.key = source.Below(UINT64_MAX);
    return luck;
  }

  std::vector<double> NoSeedChances(const Amounts& reports) const {
    std::vector<double> chances;
    bool in_doubt = false;
    for (const int64_t report : reports) {
      chances.push_back(NoSeedChance(static_cast<Owner>(chances.size()), report));
      in_doubt = in_doubt || (report > 0 && chances.back() > 0);
    }
    if (!in_doubt) return chances;
    constexpr size_t kPlays = 64;
    chances.assign(reports.size(), 1);
    for (size_t play = 0; play < kPlays; ++play) {
      for (const Purchase& first :
           draft_.Play(reports, draft_.EvenLuck(play, kPlays), /*first_picks=*/true).purchases)
        chances[first.owner] -= 1.0 / kPlays;
    }
    return chances;
  }

  absl::StatusOr<CategoryFigures::Outlook> Expect(const Amounts& reports,
                                                  std::span<const Amounts> lower,
                                                  const MechanismContext& context) const {
    const auto purchases_of = [&](size_t play) {
      return draft_.Play(reports, draft_.EvenLuck(play, plays_)).purchases;
    };
    return CategoryFigures(offer(), layout_, *context.sample)
        .Expect(plays_, purchases_of, lower, context.stop);
  }

  absl::Status AddFigures(std::span<const Purchase> purchases, const Amounts& reports,
                          const MechanismContext& context, Allotment& allotment) const {
    std::vector<Amounts> own_reports;
    own_reports.reserve(reports.size());
    for (const int64_t report : reports) own_reports.push_back({report});
    ASSIGN_OR_RETURN(const auto outlook, Expect(reports, own_reports, context));
    const auto split = CategoryFigures(offer(), layout_, *context.sample).Value(purchases);
    for (size_t owner = 0; owner < reports.size(); ++owner) {
      const Estimate& drawn = split.by_advertiser[owner];
      allotment.payoffs[owner] = {drawn.reach, drawn.margin, outlook.curves[owner][0].reach,
                                  outlook.luck[owner]};
    }
    for (size_t i = 0; i < purchases.size(); ++i) allotment.awards[i].reach = split.by_purchase[i];
    allotment.total = split.total;
    const PlanContent& plan = offer().plan().content();
    const int64_t sum = SumOf(reports);
    if (offer().own_plans || offer().sharing.categories > 1 || sum > plan.max_budget())
      return absl::OkStatus();
    std::vector<Holding> holdings(plan.seeds.size());
    for (const auto [owner, place, total] : purchases) holdings[place] = {owner, total};
    allotment.certified_ratio =
        plan.RatioFor(sum) *
        JointFigures(*context.sample, offer().appeals)
            .ShareOfPrefix(holdings, reports, plan.TotalFor(sum), context.failure_probability);
    return absl::OkStatus();
  }

  const LiveDraft draft_;
  const SampleLayout layout_;
  const std::vector<bool> sure_of_seed_;
  const size_t plays_;
};

MechanismOrError CreateLiveDraft(Offer offer) {
  ASSIGN_OR_RETURN(LiveDraft draft, LiveDraftOf(offer));
  return std::make_unique<LiveDraftMechanism>(std::move(offer), std::move(draft));
}

}  // namespace

constinit const MechanismKind kLiveDraftKind = {.traits = {.costs = MechanismTraits::Costs::kTaken,
                                                           .takes_own_plans = true,
                                                           .needs_sample = true,
                                                           .takes_sharing_rules = true,
                                                           .quotes_cases = true},
                                                .create = CreateLiveDraft};

}  // namespace trueseed

#include "server/sale/sale.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "server/base/limits.h"
#include "server/base/text.h"
#include "server/mechanism/registry.h"
#include "server/sale/invariants.h"
#include "server/sale/sharing.h"

namespace trueseed {
namespace {

Owner OwnerOf(AdvertiserIndex advertiser) { return static_cast<Owner>(advertiser); }

absl::Status CheckLimit(Budget limit, bool priced) {
  if (priced && limit.seeds != SeedCount())
    return InvalidArgument("has seeds, but the plan has costs; give micros");
  if (!priced && limit.micros != Micros())
    return InvalidArgument("has micros, but the plan has no costs; give seeds");
  const int64_t amount = priced ? limit.micros.value() : limit.seeds.value();
  if (amount < 0) {
    return InvalidArgument("has {} {}, which is negative; give 0 or more", amount,
                           priced ? "micros" : "seeds");
  }
  if (amount > kMaxMicros)
    return InvalidArgument("has {} micros; the limit is {}", amount, kMaxMicros);
  return absl::OkStatus();
}

absl::Status AddParticipants(const Participants& participants, bool additive, Offer& offer) {
  const bool priced = offer.priced();
  std::set<std::string_view> seen;
  for (const Participant& each : participants) {
    RETURN_IF_ERROR(CheckAdvertiserLabel(each.name));
    const absl::Status fault = seen.insert(each.name).second
                                   ? CheckLimit(each.limit, priced)
                                   : InvalidArgument("appears twice; name each once");
    if (!fault.ok()) {
      return InvalidArgument("{}: advertiser {} {}", offer.limits_word(), Quoted(each.name),
                             MessageOf(fault));
    }
    offer.advertisers.push_back(each.name);
    offer.limits.push_back(priced ? each.limit.micros.value() : each.limit.seeds.value());
    ASSIGN_OR_RETURN(offer.appeals.emplace_back(), CheckAppeal(each.name, each.appeal, additive));
  }
  return absl::OkStatus();
}

// `allotment` has passed CheckAllotment().
SaleResult ResultOf(const Offer& offer, const Allotment& allotment) {
  const bool priced = offer.priced();
  SaleResult result = {.total = allotment.total, .certified_ratio = allotment.certified_ratio};
  Micros charges;
  for (size_t owner = 0; owner < allotment.payoffs.size(); ++owner) {
    SaleResult::Part& part = result.parts.Add({allotment.payoffs[owner]});
    if (!offer.plans[offer.LadderOf(static_cast<Owner>(owner))]->content().own_reaches.empty())
      part.own_reach = 0;
    if (!priced) continue;
    part.charge = Micros(allotment.charges[owner]);
    part.no_seed_chance = allotment.no_seed_chances[owner];
    charges += part.charge;
  }
  for (const Owner owner : allotment.ran_out) result.parts[AdvertiserIndex{owner}].ran_out = true;
  std::vector<double> by_seeds(allotment.payoffs.size());
  for (const Award& award : allotment.awards) by_seeds[award.owner] += award.reach.reach;
  Micros fees;
  result.seeds.reserve(allotment.awards.size());
  for (const auto& [owner, place, reach] : allotment.awards) {
    const PlanContent& plan = offer.plans[offer.LadderOf(owner)]->content();
    SaleResult::Part& part = result.parts[AdvertiserIndex{owner}];
    // The advertiser's own figure may come from a part of the sample.
    const double scale = by_seeds[owner] > 0 ? part.payoff.reach / by_seeds[owner] : 0;
    result.seeds.push_back({plan.seeds[place],
                            AdvertiserIndex{owner},
                            Micros(priced ? plan.CostAt(place) : 0),
                            {reach.reach * scale, reach.margin}});
    part.seeds += SeedCount(1);
    if (part.own_reach) *part.own_reach += plan.own_reaches[place];
    fees += result.seeds.back().fee;
  }
  result.rounding = fees - charges;
  std::ranges::stable_sort(
      result.seeds, [](const SoldSeed& a, const SoldSeed& b) { return IdLess(a.user, b.user); });
  return result;
}

}  // namespace

absl::StatusOr<Sale> Sale::Admit(Request request) {
  Offer offer = {.draw_algorithm = request.draw_algorithm,
                 .plans = std::move(request.plans),
                 .own_plans = HasOwnPlans(request.participants),
                 .limits_are_caps = request.limits_are_caps,
                 .least = request.least.value()};
  if (std::ranges::any_of(offer.plans, [&](const ReadyPlan* plan) {
        return plan->content().priced() != offer.priced();
      }))
    return InvalidArgument("only some of the plans have costs; give all of them costs, or none");
  // In a round the least report is a rule for reports, which any mechanism can have.
  const bool least_for_picks = !request.limits_are_caps && request.least != Micros();
  if (least_for_picks && (request.least.negative() || !offer.priced()))
    return InvalidArgument("a least report must be above 0, and needs a plan with costs");
  const Situation situation = {
      .advertisers = request.participants.size(),
      .additive = offer.plan().oracle().additive() && !offer.own_plans,
      .costs = offer.priced(),
      .own_plans = offer.own_plans,
      .use = request.use,
      .sharing_rules = least_for_picks || HasSharingRules(request.participants, request.sharing)};
  ASSIGN_OR_RETURN(const MechanismEntry entry,
                   ChooseMechanism(request.mechanism, request.draw_algorithm, situation));
  offer.mechanism = entry.name;
  RETURN_IF_ERROR(AddParticipants(request.participants, situation.additive, offer));
  ASSIGN_OR_RETURN(offer.sharing, SharingRulesOf(request.participants, std::move(request.sharing)));
  ASSIGN_OR_RETURN(auto mechanism, entry.kind->create(std::move(offer)));
  return Sale(std::move(mechanism), entry.kind->traits);
}

bool Sale::explains_seeds() const {
  return FindDrawAlgorithm(offer().draw_algorithm)->explains_seeds;
}

const std::string& Sale::name(AdvertiserIndex advertiser) const {
  return offer().advertisers[OwnerOf(advertiser)];
}

Budget Sale::limit(AdvertiserIndex advertiser) const {
  return BudgetOf(offer().limits[OwnerOf(advertiser)]);
}

PerAdvertiser<Budget> Sale::Limits() const {
  PerAdvertiser<Budget> limits;
  for (const int64_t amount : offer().limits) limits.Add(BudgetOf(amount));
  return limits;
}

int64_t Sale::AmountOf(Budget budget) const {
  return priced() ? budget.micros.value() : budget.seeds.value();
}

Budget Sale::BudgetOf(int64_t amount) const {
  return priced() ? Budget{.micros = Micros(amount)} : Budget{.seeds = SeedCount(amount)};
}

absl::StatusOr<int64_t> Sale::ReportedAmount(Owner advertiser, Budget report) const {
  const int64_t amount = AmountOf(report);
  if (amount >= 0 && amount <= offer().limits[advertiser]) return amount;
  return Internal("a report is outside its limit");
}

absl::StatusOr<Amounts> Sale::ReportedAmounts(const PerAdvertiser<Budget>& reports) const {
  if (reports.size() != offer().limits.size())
    return Internal("the reports are not one for each advertiser");
  Amounts amounts;
  amounts.reserve(reports.size());
  for (const Budget report : reports) {
    ASSIGN_OR_RETURN(amounts.emplace_back(), ReportedAmount(amounts.size(), report));
  }
  return amounts;
}

absl::Status Sale::CheckSampled() const {
  if (sample_ || !NeedsSample()) return absl::OkStatus();
  return Internal("mechanism {} was given no sample", mechanism());
}

absl::StatusOr<SaleResult> Sale::Draw(const PerAdvertiser<Budget>& reports, DrawSource& source,
                                      const StopCheck& stop) const {
  ASSIGN_OR_RETURN(const Amounts amounts, ReportedAmounts(reports));
  ASSIGN_OR_RETURN(const Allotment allotment, mechanism_->Draw(amounts, source, ContextFor(stop)));
  RETURN_IF_ERROR(CheckAllotment(offer(), traits_, amounts, allotment));
  return ResultOf(offer(), allotment);
}

absl::StatusOr<std::vector<AuditedCurve>> Sale::Audit(const PerAdvertiser<Budget>& reports,
                                                      std::string_view only,
                                                      const StopCheck& stop) const {
  RETURN_IF_ERROR(CheckSampled());
  ASSIGN_OR_RETURN(const Amounts amounts, ReportedAmounts(reports));
  std::vector<AuditedCurve> curves;
  std::vector<Owner> owners;
  std::vector<Amounts> lower(amounts.size());
  for (size_t owner = 0; owner < amounts.size(); ++owner) {
    const AdvertiserIndex advertiser{owner};
    if (!only.empty() && name(advertiser) != only) continue;
    owners.push_back(OwnerOf(advertiser));
    curves.push_back({advertiser, Steps(reports[advertiser])});
    for (const Budget step : curves.back().reports) lower[owner].push_back(AmountOf(step));
  }
  ASSIGN_OR_RETURN(auto findings, mechanism_->Audit(amounts, owners, lower, ContextFor(stop)));
  RETURN_IF_ERROR(CheckFindings(offer(), owners, lower, findings));
  for (size_t i = 0; i < curves.size(); ++i) curves[i].finding = std::move(findings[i]);
  return curves;
}

absl::StatusOr<ReachBounds> Sale::Quote(AdvertiserIndex advertiser,
                                        const std::vector<Budget>& reports,
                                        const StopCheck& stop) const {
  RETURN_IF_ERROR(CheckSampled());
  const Owner owner = OwnerOf(advertiser);
  Amounts amounts;
  for (const Budget report : reports) {
    ASSIGN_OR_RETURN(amounts.emplace_back(), ReportedAmount(owner, report));
  }
  ASSIGN_OR_RETURN(ReachBounds bounds, mechanism_->Quote(owner, amounts, ContextFor(stop)));
  RETURN_IF_ERROR(CheckQuote(offer(), amounts, bounds));
  bounds.Round();
  return bounds;
}

absl::StatusOr<ReachBounds> Sale::QuoteEach(const std::vector<AdvertiserIndex>& advertisers,
                                            const PerAdvertiser<Budget>& reports,
                                            const StopCheck& stop) const {
  RETURN_IF_ERROR(CheckSampled());
  ASSIGN_OR_RETURN(const Amounts amounts, ReportedAmounts(reports));
  std::vector<Amounts> asked(amounts.size());
  for (const AdvertiserIndex each : advertisers) asked[OwnerOf(each)] = {amounts[OwnerOf(each)]};
  ASSIGN_OR_RETURN(const auto all, mechanism_->QuoteAll(asked, ContextFor(stop)));
  if (all.size() != asked.size())
    return Internal("mechanism {} did not quote for each advertiser", mechanism());
  ReachBounds bounds(advertisers.size());
  for (size_t i = 0; i < advertisers.size(); ++i) {
    const Owner owner = OwnerOf(advertisers[i]);
    RETURN_IF_ERROR(CheckQuote(offer(), asked[owner], all[owner]));
    bounds.least[i] = all[owner].least[0];
    bounds.most[i] = all[owner].most[0];
  }
  bounds.Round();
  return bounds;
}

double Sale::NoSeedChance(AdvertiserIndex advertiser, Micros report) const {
  return mechanism_->NoSeedChance(OwnerOf(advertiser), report.value());
}

std::vector<Budget> Sale::Steps(Budget top) const {
  constexpr int64_t kMostInMoney = 100;
  const int64_t amount = AmountOf(top);
  const int64_t count = priced() ? std::min(amount, kMostInMoney) : amount;
  std::vector<Budget> steps(1);
  for (int64_t step = 1; step <= count; ++step) steps.push_back(BudgetOf(amount * step / count));
  return steps;
}

}  // namespace trueseed

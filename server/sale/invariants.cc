#include "server/sale/invariants.h"

#include <algorithm>
#include <map>
#include <string_view>
#include <utility>
#include <vector>

#include "server/mechanism/seed_numbers.h"

namespace trueseed {
namespace {

absl::Status Broken(const Offer& offer, std::string_view what) {
  return Internal("mechanism {} {}, so its result was discarded; report this fault in trueseed",
                  offer.mechanism, what);
}

// Whether a seed serves two rivals, or more advertisers than it has slots.
bool OversellsASeed(const Offer& offer, std::span<const Award> awards) {
  SeedNumbers numbers;
  std::map<const ReadyPlan*, std::vector<uint32_t>> seeds;  // on a single ladder, places will do
  std::vector<std::pair<uint32_t, uint32_t>> sold;          // each seed and its category
  sold.reserve(awards.size());
  for (const Award& award : awards) {
    uint32_t seed = award.place;
    if (offer.own_plans) {
      const auto [own, unseen] = seeds.try_emplace(offer.plans[award.owner]);
      if (unseen) own->second = numbers.Of(own->first->content().seeds);
      seed = own->second[award.place];
    }
    sold.emplace_back(seed, offer.sharing.members[award.owner].category);
  }
  std::ranges::sort(sold);
  const auto slots = static_cast<size_t>(offer.sharing.slots);
  for (size_t i = 1; i < sold.size(); ++i) {
    if (sold[i] == sold[i - 1] || (i >= slots && sold[i].first == sold[i - slots].first))
      return true;
  }
  return false;
}

absl::Status CheckCharges(const Offer& offer, bool pooled, const Amounts& reports,
                          const Amounts& fees, const Amounts& charges) {
  for (size_t owner = 0; owner < reports.size(); ++owner) {
    if (charges[owner] < 0) return Broken(offer, "made a negative charge");
    if (charges[owner] > reports[owner]) return Broken(offer, "charged more than a report");
  }
  const int64_t rounding = SumOf(fees) - SumOf(charges);
  const bool balanced = pooled ? rounding >= 0 && rounding < std::ssize(reports) : charges == fees;
  return balanced ? absl::OkStatus() : Broken(offer, "made charges that do not match the fees");
}

}  // namespace

absl::Status CheckAllotment(const Offer& offer, const MechanismTraits& traits,
                            const Amounts& reports, const Allotment& allotment) {
  const size_t count = reports.size();
  const bool priced = offer.priced();
  if (allotment.payoffs.size() != count ||
      (priced && (allotment.charges.size() != count || allotment.no_seed_chances.size() != count)))
    return Broken(offer, "left out an advertiser");
  Amounts bought(count);
  for (const auto& [owner, place, reach] : allotment.awards) {
    if (owner >= count || reports[owner] == 0)
      return Broken(offer, "sold a seed to someone who asked for none");
    const PlanContent& plan = offer.plans[offer.LadderOf(owner)]->content();
    if (place >= plan.seeds.size()) return Broken(offer, "sold a seed that is not on the ladder");
    if (traits.sells_prefix && place >= allotment.awards.size())
      return Broken(offer, "skipped a seed of the ladder");
    if (offer.sharing.Bars(owner, plan.seeds[place])) return Broken(offer, "sold a barred seed");
    bought[owner] += plan.CostAt(place);
  }
  if (OversellsASeed(offer, allotment.awards)) return Broken(offer, "sold a seed twice");
  if (priced) return CheckCharges(offer, traits.pools_costs, reports, bought, allotment.charges);
  for (size_t owner = 0; owner < count; ++owner) {
    if (bought[owner] > reports[owner]) return Broken(offer, "sold more seeds than a report");
  }
  return absl::OkStatus();
}

absl::Status CheckFindings(const Offer& offer, std::span<const Owner> advertisers,
                           std::span<const Amounts> lower, std::span<const Finding> findings) {
  if (findings.size() != advertisers.size()) return Broken(offer, "left out an advertiser");
  for (size_t i = 0; i < findings.size(); ++i) {
    const auto& [curve, lie] = findings[i];
    if (curve.size() != lower[advertisers[i]].size()) return Broken(offer, "left out a report");
    if (lie && (lie->report < 0 || lie->report >= lie->budget || lie->budget >= std::ssize(curve)))
      return Broken(offer, "found a lie that is no lower report");
  }
  return absl::OkStatus();
}

absl::Status CheckQuote(const Offer& offer, const Amounts& reports, const ReachBounds& bounds) {
  if (bounds.least.size() != reports.size() || bounds.most.size() != reports.size())
    return Broken(offer, "left out a report");
  for (size_t i = 0; i < reports.size(); ++i) {
    if (bounds.least[i] > bounds.most[i]) return Broken(offer, "quoted an empty range");
  }
  return absl::OkStatus();
}

}  // namespace trueseed

#include "server/oracle/checked_oracle.h"

#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <string>
#include <string_view>
#include <utility>

namespace trueseed::oracle {
namespace {

constexpr double kRelativeRounding = 1e-9;

struct AssumptionText {
  std::string_view reason;
  std::string_view name;
};

// In the order of Assumption.
constexpr std::array<AssumptionText, 5> kAssumptionTexts = {
    {{"NOT_MONOTONE", "is not monotone"},
     {"NOT_SUBMODULAR", "is not submodular"},
     {"NO_ADVERSE_COMPETITION", "breaks adverse competition"},
     {"NO_MECHANISM_INDIFFERENCE", "breaks mechanism indifference"},
     {"NO_AGENT_INDIFFERENCE", "breaks agent indifference"}}};

absl::Status Broken(Assumption assumption, const std::string& witness) {
  const AssumptionText& text = kAssumptionTexts[static_cast<size_t>(assumption)];
  return WithReason(text.reason,
                    FailedPrecondition("the oracle {}: {}. If that is noise, raise the tolerance; "
                                       "to study the model without a guarantee, set audit_only",
                                       text.name, witness));
}

std::string TotalsOf(const Valued& one, const Valued& other) {
  return fmt::format("the total reach is {:.12g} under {} and {:.12g} under {}", one.total,
                     one.assignment, other.total, other.assignment);
}

std::string ReachesOf(int advertiser, const Valued& one, const Valued& other) {
  return fmt::format("advertiser {} reaches {:.12g} under {} and {:.12g} under {}", advertiser,
                     one.reach[advertiser], one.assignment, other.reach[advertiser],
                     other.assignment);
}

}  // namespace

std::optional<Assumption> BrokenAssumption(const absl::Status& status) {
  const auto* const found =
      std::ranges::find(kAssumptionTexts, ReasonOf(status), &AssumptionText::reason);
  if (found == kAssumptionTexts.end()) return std::nullopt;
  return static_cast<Assumption>(found - kAssumptionTexts.begin());
}

Assignment CheckedOracle::Assign(std::span<const int> seeds, std::span<const Owner> owners) const {
  Assignment assignment(advertisers_);
  for (size_t place = 0; place < owners.size(); ++place)
    assignment[owners[place]].push_back(seeds[place]);
  for (std::vector<int>& own : assignment) std::ranges::sort(own);
  return assignment;
}

absl::StatusOr<Valued> CheckedOracle::Value(Assignment assignment) const {
  Valued valued{std::move(assignment)};
  valued.reach = oracle_.Reach(valued.assignment);
  if (std::ssize(valued.reach) != advertisers_) {
    return InvalidArgument("the oracle gave {} values for {}; give one for each of {} advertisers",
                           valued.reach.size(), valued.assignment, advertisers_);
  }
  for (int advertiser = 0; advertiser < advertisers_; ++advertiser) {
    const double reach = valued.reach[advertiser];
    valued.total += reach;
    if (!std::isfinite(valued.total) || IsReal(-reach, 1, std::ranges::max(valued.reach))) {
      return InvalidArgument(
          "the oracle gave advertiser {} a reach of {} under {}; give values that are not negative "
          "and have a finite sum",
          advertiser, reach, valued.assignment);
    }
  }
  return valued;
}

absl::StatusOr<Valued> CheckedOracle::ValueWith(const Valued& before, int seed, int owner) const {
  Assignment more = before.assignment;
  more[owner].insert(std::ranges::upper_bound(more[owner], seed), seed);
  ASSIGN_OR_RETURN(Valued after, Value(std::move(more)));
  const double scale = std::max(before.total, after.total);
  for (int advertiser = 0; advertiser < advertisers_; ++advertiser) {
    const double rise = after.reach[advertiser] - before.reach[advertiser];
    const bool own = advertiser == owner;
    if (Breaks(own ? -rise : rise, 2, scale)) {
      return Broken(own ? Assumption::kMonotone : Assumption::kAdverseCompetition,
                    ReachesOf(advertiser, before, after));
    }
  }
  if (Breaks(before.total - after.total, 2 * advertisers_, scale))
    return Broken(Assumption::kMonotone, TotalsOf(before, after));
  return after;
}

absl::Status CheckedOracle::CheckSubmodular(const Valued& few, const Valued& few_with,
                                            const Valued& many, const Valued& many_with) const {
  const double growth = (many_with.total - many.total) - (few_with.total - few.total);
  if (!Breaks(growth, 4 * advertisers_, many_with.total)) return absl::OkStatus();
  return Broken(Assumption::kSubmodular,
                fmt::format("{}, yet the same seed adds more where {}", TotalsOf(few, few_with),
                            TotalsOf(many, many_with)));
}

absl::Status CheckedOracle::CheckMechanismIndifference(const Valued& one,
                                                       const Valued& other) const {
  if (!Breaks(std::abs(one.total - other.total), 2 * advertisers_, one.total))
    return absl::OkStatus();
  return Broken(Assumption::kMechanismIndifference, TotalsOf(one, other));
}

absl::Status CheckedOracle::CheckAgentIndifference(const Valued& split, int advertiser) const {
  if (advertisers_ < 3 || options_.audit_only) return absl::OkStatus();
  Assignment assignment(advertisers_);
  const int rival = (advertiser + 1) % advertisers_;
  for (int owner = 0; owner < advertisers_; ++owner) {
    std::vector<int>& seeds = assignment[owner == advertiser ? owner : rival];
    seeds.insert(seeds.end(), split.assignment[owner].begin(), split.assignment[owner].end());
  }
  std::ranges::sort(assignment[rival]);
  ASSIGN_OR_RETURN(const Valued merged, Value(std::move(assignment)));
  RETURN_IF_ERROR(CheckMechanismIndifference(split, merged));
  if (!Breaks(std::abs(split.reach[advertiser] - merged.reach[advertiser]), 2, split.total))
    return absl::OkStatus();
  return Broken(Assumption::kAgentIndifference, ReachesOf(advertiser, split, merged));
}

bool CheckedOracle::IsReal(double difference, int values, double scale) const {
  return difference > values * options_.tolerance + kRelativeRounding * std::abs(scale);
}

}  // namespace trueseed::oracle

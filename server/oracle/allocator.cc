#include <fmt/ranges.h>
#include <trueseed/oracle.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

#include "server/base/crypto.h"
#include "server/base/limits.h"
#include "server/base/text.h"
#include "server/oracle/curves.h"
#include "server/oracle/ladder.h"
#include "server/oracle/oracle_table.h"
#include "server/oracle/probes.h"
#include "server/splits/turns.h"

namespace trueseed::oracle {
namespace {

// A table, an ordering, or with neither the shuffle.
struct Recipe {
  std::string_view name;
  std::optional<TableAim> aim;
  std::optional<TurnOrder> order;
};

// In the order of Algorithm.
constexpr std::array<Recipe, 7> kRecipes = {
    {{.name = "table-paper", .aim = TableAim::kLeast},
     {.name = "table", .aim = TableAim::kProportional},
     {.name = "lottery-paper"},
     {.name = "dictator", .order = TurnOrder::kDictator},
     {.name = "round-robin", .order = TurnOrder::kRoundRobin},
     {.name = "smallest-first", .order = TurnOrder::kSmallestFirst},
     {.name = "largest-first", .order = TurnOrder::kLargestFirst}}};

absl::StatusOr<Recipe> RecipeOf(Algorithm algorithm, size_t advertisers) {
  const auto number = static_cast<size_t>(algorithm);
  if (number >= kRecipes.size())
    return InvalidArgument("algorithm {} is unknown; use a named value of Algorithm", number);
  const Recipe& recipe = kRecipes[number];
  if (recipe.aim && advertisers != 2) {
    return InvalidArgument("{} takes exactly two advertisers, not {}; use lottery-paper",
                           recipe.name, advertisers);
  }
  return recipe;
}

absl::Status CheckOptions(const Oracle& oracle, const Options& options) {
  if (oracle.advertisers() < 1 || oracle.advertisers() > kMaxAdvertisersPerDraw) {
    return InvalidArgument("the oracle has {} advertisers; give it from 1 to {}",
                           oracle.advertisers(), kMaxAdvertisersPerDraw);
  }
  if (options.max_seeds < 1 || options.max_seeds > std::min(oracle.candidates(), kMaxSeeds)) {
    return InvalidArgument(
        "max_seeds is {}; set it to at least 1, and at most the oracle's {} candidates or {}, "
        "whichever is less",
        options.max_seeds, oracle.candidates(), kMaxSeeds);
  }
  if (!std::isfinite(options.tolerance) || options.tolerance < 0)
    return InvalidArgument("tolerance is {}; give a finite one of 0 or more", options.tolerance);
  if (options.probes < 0) return InvalidArgument("probes is {}; give 0 or more", options.probes);
  if (options.max_splits < 1)
    return InvalidArgument("max_splits is {}; give 1 or more", options.max_splits);
  return absl::OkStatus();
}

absl::Status CheckBudgets(const Ladder& ladder, const std::vector<int>& budgets) {
  if (std::ssize(budgets) != ladder.oracle().advertisers()) {
    return InvalidArgument("{} budgets are given; give one for each of the oracle's {} advertisers",
                           budgets.size(), ladder.oracle().advertisers());
  }
  if (const auto least = std::ranges::min_element(budgets); *least < 0) {
    return InvalidArgument("the budget of advertiser {} is {}; give 0 or more",
                           least - budgets.begin(), *least);
  }
  const int64_t total = std::accumulate(budgets.begin(), budgets.end(), int64_t{0});
  if (total > std::ssize(ladder.seeds())) {
    return InvalidArgument(
        "the budgets add up to {}, above max_seeds of {}; lower them or raise it", total,
        ladder.seeds().size());
  }
  return absl::OkStatus();
}

absl::StatusOr<Outcome> DrawFromTable(const Ladder& ladder, TableAim aim,
                                      const std::vector<int>& budgets, DrawSource& source) {
  OracleTable table(ladder, aim, budgets[1]);
  while (table.total() < budgets[0] + budgets[1]) RETURN_IF_ERROR(table.Advance());
  const Valued& drawn = table.Draw(budgets[1], source);
  return Outcome{drawn.assignment, drawn.reach, table.Expected(budgets[1])};
}

absl::StatusOr<Outcome> DrawByShuffle(const Ladder& ladder, const std::vector<int>& budgets,
                                      DrawSource& source) {
  const std::vector<Owner> owners = ShuffledOwners(budgets, source);
  const auto total = static_cast<int>(owners.size());
  ASSIGN_OR_RETURN(const Valued drawn, ladder.ValueSplit(owners));
  Outcome outcome = {drawn.assignment, drawn.reach};
  for (int advertiser = 0; advertiser < std::ssize(budgets); ++advertiser) {
    RETURN_IF_ERROR(ladder.oracle().CheckAgentIndifference(drawn, advertiser));
    // By the proof of the paper's Theorem 2.
    outcome.expected.push_back(ladder.TotalReach(total) / std::max(total, 1) * budgets[advertiser]);
  }
  return outcome;
}

absl::StatusOr<std::vector<Finding>> FindLies(const Ladder& ladder,
                                              const absl::StatusOr<std::vector<Curve>>& curves) {
  RETURN_IF_ERROR(curves.status());
  const double scale = ladder.TotalReach(static_cast<int>(ladder.seeds().size()));
  std::vector<Finding> findings;
  for (const Curve& curve : *curves) {
    findings.push_back({curve});
    if (const auto lie = BestLie(curve); lie && ladder.oracle().IsReal(lie->gain, 2, scale))
      findings.back().lie = {lie->budget, lie->report, lie->gain};
  }
  return findings;
}

}  // namespace

struct Allocator::State {
  Ladder ladder;
};

absl::StatusOr<Algorithm> ParseAlgorithm(std::string_view name) {
  const auto* const found = std::ranges::find(kRecipes, name, &Recipe::name);
  if (found != kRecipes.end()) return static_cast<Algorithm>(found - kRecipes.begin());
  std::array<std::string_view, kRecipes.size()> names;
  std::ranges::transform(kRecipes, names.begin(), &Recipe::name);
  return InvalidArgument("algorithm {} is unknown; use one of {}", Quoted(name),
                         fmt::join(names, ", "));
}

absl::StatusOr<Allocator> Allocator::Create(const Oracle& oracle, const Options& options) {
  RETURN_IF_ERROR(CheckOptions(oracle, options));
  ASSIGN_OR_RETURN(Ladder ladder, Ladder::Choose(CheckedOracle(oracle, options)));
  if (!options.audit_only) RETURN_IF_ERROR(ProbeAssumptions(ladder));
  return Allocator(std::make_shared<const State>(State{std::move(ladder)}));
}

const std::vector<int>& Allocator::ladder() const { return state_->ladder.seeds(); }

absl::StatusOr<Outcome> Allocator::Draw(Algorithm algorithm, const std::vector<int>& budgets,
                                        std::string_view secret) const {
  const Ladder& ladder = state_->ladder;
  RETURN_IF_ERROR(CheckBudgets(ladder, budgets));
  ASSIGN_OR_RETURN(const Recipe recipe, RecipeOf(algorithm, budgets.size()));
  if (ladder.oracle().options().audit_only)
    return FailedPrecondition("audit_only is set, so no assumption was checked; unset it to draw");
  if (recipe.order || (!recipe.aim && budgets.size() == 2)) {
    return InvalidArgument(
        "{} can reward a lower report here, so it is offered in audits only; use table or "
        "table-paper for two advertisers, and lottery-paper for any other number",
        recipe.name);
  }
  if (secret.empty()) return InvalidArgument("the secret is empty; take one from NewSecret()");
  SecretSource source{std::string(secret)};
  return recipe.aim ? DrawFromTable(ladder, *recipe.aim, budgets, source)
                    : DrawByShuffle(ladder, budgets, source);
}

absl::StatusOr<std::vector<Finding>> Allocator::Audit(Algorithm algorithm,
                                                      const std::vector<int>& budgets) const {
  const Ladder& ladder = state_->ladder;
  RETURN_IF_ERROR(CheckBudgets(ladder, budgets));
  ASSIGN_OR_RETURN(const Recipe recipe, RecipeOf(algorithm, budgets.size()));
  if (recipe.aim) return FindLies(ladder, CurvesOfTable(ladder, *recipe.aim, budgets));
  if (!recipe.order) return FindLies(ladder, CurvesOfShuffle(ladder, budgets));
  return Audit(
      [order = *recipe.order](const std::vector<int>& reports) {
        const std::vector<Owner> owners = Turns(order, reports);
        return std::vector<int>(owners.begin(), owners.end());
      },
      budgets);
}

absl::StatusOr<std::vector<Finding>> Allocator::Audit(const Ordering& ordering,
                                                      const std::vector<int>& budgets) const {
  const Ladder& ladder = state_->ladder;
  RETURN_IF_ERROR(CheckBudgets(ladder, budgets));
  if (!ordering) return InvalidArgument("the ordering is empty; give a function");
  return FindLies(ladder, CurvesOfOrdering(ladder, ordering, budgets));
}

std::string NewSecret() { return SecureRandomBytes(32); }

}  // namespace trueseed::oracle

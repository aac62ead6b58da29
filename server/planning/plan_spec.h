#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "server/base/limits.h"
#include "server/graph/graph.h"
#include "server/sampling/model.h"

namespace trueseed {

class Sampler;

inline constexpr double kDefaultQuality = 0.9;
inline constexpr double kDefaultPrecision = 0.01;

// How far a plan got before time ended it. A plan that is given the same cutoff ends there too.
struct Cutoff {
  uint32_t verdicts = 0;  // after which the search for a ladder ends; 0 lets it run its course
  uint64_t walks = 0;     // after which the share oracle's sample ends; 0 likewise

  bool operator==(const Cutoff&) const = default;
};

// A search that ends before its first verdict falls back on a rough one. Its cutoff's `verdicts`
// are then this many for each ladder that it had proposed, as many again, and the rough verdicts.
inline constexpr uint32_t kFallbackCutoff = 1'000'000;

// However short the time, the share oracle makes the least walks, and the usual if they are cheap.
inline constexpr uint64_t kLeastWalks = 8;
inline constexpr uint64_t kUsualLeastWalks = 256;

// Work of a tenth of a second or two, in nodes visited. No stage is cut short before it.
inline constexpr uint64_t kLeastVisits = 1 << 23;

// Prices for seeds, and the sums to serve and certify.
struct Pricing {
  int64_t Of(NodeId user) const { return costs.empty() ? 1 : costs[user]; }

  std::span<const int64_t> costs;  // by node; from 1 for each candidate
  int64_t min_micros = 0;
  int64_t max_micros = 0;
};

// With the graph, everything that a plan depends on. No budget or report is part of it.
struct PlanSpec {
  Model model;
  int min_seeds = 1;
  int max_seeds = 0;
  double quality = kDefaultQuality;      // the ratio to certify for each total in the range
  double precision = kDefaultPrecision;  // the 95% margin on total reach, as a share of it
  uint64_t seed = 0;
  Cutoff cutoff;
  std::optional<double> failure_probability;  // in place of FailureProbability(), for tests
  Pricing pricing;  // if it has costs, min_seeds is unused, and max_seeds is a limit or 0

  bool priced() const { return !pricing.costs.empty(); }
  size_t most_seeds() const { return max_seeds > 0 ? max_seeds : kMaxSeeds; }
};

absl::Status ValidatePrecision(double precision);
absl::Status ValidatePlanSpec(const PlanSpec& spec, const Graph& graph);

// The totals of a ladder that a spec asks a ratio for.
struct Totals {
  size_t bottom;
  size_t top;
};
Totals TotalsOf(std::span<const SeedId> ladder, const PlanSpec& spec, const Sampler& sampler);

// Of the candidates.
int64_t LowestCost(std::span<const int64_t> costs, const Graph& graph);

// The chance that any ratio of a certificate is wrong.
double FailureProbability(NodeId node_count);

}  // namespace trueseed

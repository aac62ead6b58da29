#pragma once

#include <cstdint>
#include <optional>

#include "server/graph/graph.h"
#include "server/sampling/model.h"

namespace trueseed {

inline constexpr double kDefaultQuality = 0.9;
inline constexpr double kDefaultPrecision = 0.01;

// How far a plan got before time ended it. A plan that is given the same cutoff ends there too.
struct Cutoff {
  uint32_t verdicts = 0;  // after which the search for a ladder ends; 0 lets it run its course
  uint64_t walks = 0;     // after which the share oracle's sample ends; 0 likewise

  bool operator==(const Cutoff&) const = default;
};

inline constexpr uint64_t kLeastWalks = 256;  // that the share oracle makes, however short the time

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
};

absl::Status ValidatePrecision(double precision);
absl::Status ValidatePlanSpec(const PlanSpec& spec, const Graph& graph);

// The chance that any ratio of a certificate is wrong.
double FailureProbability(NodeId node_count);

}  // namespace trueseed

#pragma once

#include "server/learning/hazard_fit.h"

namespace trueseed {

struct LearningOptions {
  Weighing weighing;
  bool net = false;            // of the users' own rates
  bool for_threshold = false;  // scale down the edges into a user where they sum to over 1
};

struct Learned {
  Graph graph;  // the same nodes and edges, with a probability on each edge
  Survey survey;
  double rate = 0;  // over all edges
  Strengths strengths;
  double unprompted_share = 0;
  double shuffled_share = 0;  // of prompted adoptions that a shuffled log has too
  uint64_t scaled_users = 0;
};

// Runs on the threads of the caller's arena, and gives the same graph on any.
absl::StatusOr<Learned> Learn(const Graph& base, const Activity& activity,
                              const LearningOptions& options, MemoryBudget& budget,
                              const Supervision& supervision = {});

}  // namespace trueseed

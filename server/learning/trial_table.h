// All users' histories, kept compactly for the many passes of a fit.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "server/learning/survey.h"

namespace trueseed {

// Campaigns take turns in two halves, so that each can be held out.
using TrialHalves = std::array<float, 2>;

// The rows of a few users who follow each other in number. Each list is in the order of the rows.
struct TrialBlock {
  struct Row {
    NodeId target;
    uint32_t edges;
    uint32_t adoptions;
    float unprompted;  // the weight of its other adoptions
  };
  struct Edge {
    NodeId source;
    TrialHalves trials;
    float factor = 1;  // its own, which the fit sets
  };
  struct Adoption {
    uint32_t campaign;
    uint32_t parents;
    int64_t since;  // when the first of them adopted
  };

  std::vector<Row> rows;  // of those with a trial or an adoption
  std::vector<Edge> edges;
  std::vector<Adoption> adoptions;
  std::vector<uint32_t> parents;  // places among their row's edges
  std::vector<Event> unprompted;
};

struct TrialTable {
  Reservation memory;
  std::vector<TrialBlock> blocks;
  Survey survey;  // of all users
};

absl::StatusOr<TrialTable> TabulateTrials(const HistoryReader& reader, const Activity& activity,
                                          MemoryBudget& budget, const Supervision& supervision);

}  // namespace trueseed

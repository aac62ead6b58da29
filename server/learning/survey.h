#pragma once

#include "server/learning/history.h"
#include "server/learning/sweep.h"

namespace trueseed {

// Sums over the histories of a graph's users.
struct Survey {
  Survey& operator+=(const Survey& more);

  double rate() const { return credit / trials; }

  double trials = 0;  // weighted, as `credit` and `adoptions` are
  double credit = 0;
  double adoptions = 0;
  uint64_t prompted = 0;
  uint64_t tried_edges = 0;
  uint64_t parents = 0;
  uint64_t earlier = 0;
  uint64_t later = 0;
};

// Whether a user is in a fixed pseudo-random sample of one in `stride`.
bool IsSampled(NodeId node, uint64_t stride);

Survey SurveyOf(const HistoryReader& reader, const History& history);

absl::StatusOr<Survey> TakeSurvey(const HistoryReader& reader, uint64_t stride,
                                  std::string_view phase, const Supervision& supervision);

// Refuses a log that gives no edge a trial, and says why.
absl::Status CheckUsable(const Survey& survey, const Activity& activity);

}  // namespace trueseed

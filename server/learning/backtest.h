// Scores a graph's probabilities on campaigns that they were not learned from.
//
// A user is exposed in a campaign if one of its in-edges has a trial. An initiator is an adopter
// with no earlier in-neighbour, within the window if there is one. If it was exposed, its trials
// failed.
#pragma once

#include <array>
#include <optional>

#include "server/learning/activity.h"
#include "server/learning/cascades.h"
#include "server/learning/scores.h"

namespace trueseed {

struct Scoring {
  Spreading predicted;  // from the initiators, beyond themselves
  double auc = 0;
  double log_loss = 0;  // for each exposed user
  Calibration calibration;
};

// Of single campaigns' adopters beyond their initiators, over the forecast: the middle 80%.
struct CampaignRange {
  double low;
  double high;
  uint32_t campaigns;
};

struct BacktestResult {
  uint64_t initiators = 0;
  uint64_t actual = 0;  // the other adopters
  uint64_t exposed = 0;
  double constant = 0;                 // actual over trials: the rate that fits this very log
  std::array<Scoring, 3> scores;       // of the graph, of that constant, and of 1 / in-degree
  std::optional<CampaignRange> range;  // of the graph
};

absl::StatusOr<BacktestResult> Backtest(const Graph& graph, const Activity& activity,
                                        MemoryBudget& budget, const Supervision& supervision = {},
                                        std::optional<int64_t> window_micros = {});

}  // namespace trueseed

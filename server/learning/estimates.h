// From one user's history to the probabilities of its in-edges.
//
// Most edges have few trials. So an edge's rate of credit is shrunk to that of all edges into its
// target, and that in turn to the overall rate: p = (credit + s * prior) / (trials + s).
#pragma once

#include <vector>

#include "server/learning/history.h"

namespace trueseed {

struct Prior {
  double rate = 0;           // over all edges
  double edge_trials = 20;   // s for an edge
  double user_trials = 20;   // s for a target
  double own_adoptions = 0;  // unprompted, of the average user; only for net credit
};

inline double Shrunk(double credit, double trials, double prior, double strength) {
  return (credit + strength * prior) / (trials + strength);
}

// Each adoption gives its parents equal shares (Goyal, Bonchi and Lakshmanan, 2010).
void ShareCredit(const HistoryReader& reader, const History& history, std::vector<ByFold>& credit);

struct RowEstimate {
  std::vector<double> probabilities;  // of the history's sources
  double untried = 0;                 // of any other in-edge
  double credit = 0;                  // given to edges
  double trials = 0;
};

void EstimateGross(const HistoryReader& reader, const History& history, const Prior& prior,
                   RowEstimate& estimate);

// Shares credit by EM (Saito, Nakano and Kimura, 2008), between the parents and the user's own
// chance to adopt: its own rate times the campaign's popularity.
void EstimateNet(const HistoryReader& reader, const History& history, const Prior& prior,
                 RowEstimate& estimate);

}  // namespace trueseed

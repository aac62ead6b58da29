// Gives the edge from u to v the hazard level * source(u) * target(v) * edge(u, v). Its probability
// is 1 - exp(-hazard).
//
// The fit is by expectation-maximisation (Saito, Nakano and Kimura, 2008): each adoption is
// credited to its parents by their hazards, and each factor moves to match its credit.
#pragma once

#include <span>
#include <vector>

#include "server/learning/background.h"
#include "server/learning/user_factors.h"

namespace trueseed {

// 1 - exp(-hazard), and above 0.
double ChanceAt(double hazard);

struct Strengths {
  double source = 2;
  double target = 4;
  double edge = 8;
};

// The result does not depend on the threads.
class HazardFit {
 public:
  static constexpr size_t kBytesPerNode = 192;

  // The arguments must outlive it. `survey` is of all users.
  HazardFit(const HistoryReader& reader, const Survey& survey, TrialTable& table,
            const Background& background);

  // With `net`, adoptions also give credit to their users' own chances.
  absl::Status Run(bool net, const Supervision& supervision);

  const Strengths& strengths() const { return strengths_; }

  // Of the prompted adoptions: those that would have happened anyway.
  double unprompted_share() const { return unprompted_share_; }

  // For each edge of the graph. Parallel edges each get the hazard of them all.
  void WriteHazards(std::span<float> hazards) const;

 private:
  struct Sums;
  struct Cursor;
  struct alignas(64) Source {
    std::array<int64_t, 4>
        sums{};  // two tallies, in fixed point so that the order of adding is free
    float factor = 1;
  };
  struct Explanation {  // of an adoption
    float weight;
    float hazard;      // of its parents, while all edges have the same
    float background;  // for the average user
    NodeId user;
  };

  void FindFeatures();
  void FitOwnChances();
  void VisitRow(const TrialBlock::Row& row, Cursor& at, int pass, bool net, Sums& sums);
  void FitUsers(int pass, const Sums& sums);

  const Graph& graph_;
  const Survey& survey_;
  TrialTable& table_;
  const Background& background_;
  const uint64_t stride_;  // of the users on whom strengths are chosen
  const int passes_;

  std::vector<FeatureModel::Features> source_features_;
  std::vector<FeatureModel::Features> target_features_;
  std::vector<NodeId> tried_targets_;
  std::vector<Explanation> explanations_;   // in the order of the table
  std::vector<size_t> first_explanations_;  // by block
  std::vector<float> unprompted_;           // by user

  double level_;
  FeatureModel source_model_;
  FeatureModel target_model_;
  std::vector<Source> sources_;
  std::vector<float> targets_;
  std::vector<float> eagerness_;  // a user's own chance, over the average user's
  std::vector<CreditTally> target_tallies_;
  Strengths strengths_;
  double unprompted_share_ = 0;
};

}  // namespace trueseed

// A randomised trial of seeds, and what a model expects of it.
#pragma once

#include <tbb/enumerable_thread_specific.h>

#include <cstdint>
#include <span>
#include <vector>

#include "server/learning/sweep.h"
#include "server/sampling/spreader.h"

namespace trueseed {

// A user whose arm was drawn at random among those of its block.
struct TrialMember {
  NodeId user;
  uint32_t block;  // numbered from 0, with no gap
  bool seeded;
};

struct TrialDesign {
  std::vector<TrialMember> members;
  std::vector<NodeId> posters;  // who really posted: mostly the seeded arm
  std::vector<NodeId> rivals;   // who posted for a rival meanwhile
};

// A member's *exposure* to a user is the model's chance that it alone reaches that user, times the
// user's weight. A member's *score* of some outcome is the sum of its exposures times that outcome.
// Exposures depend on no arm and no outcome, so their sampling error costs a test only power.
// Members and seeds themselves count for nothing. The result does not depend on the threads.
class TrialModel {
 public:
  struct Expectation {
    double reach = 0;
    double unlucky_reach = 0;  // of the worst run in a hundred, or of all if there are fewer
    std::vector<double> scores;
  };

  // The arguments must outlive it. Call Prepare() first.
  TrialModel(const Graph& graph, const OutEdges& edges, const Model& model,
             const TrialDesign& design, MemoryBudget& budget);

  absl::Status Prepare(const Supervision& supervision);

  const TrialDesign& design() const { return design_; }

  // The weight with which each user counts.
  std::span<const float> weights() const { return weights_; }

  // `outcome` has a number from 0 to 1 for each user.
  std::vector<double> Scores(std::span<const float> outcome) const;

  // Of the chances that the posters make each user adopt, at this scale.
  absl::StatusOr<Expectation> Expect(double scale, const StopCheck& stop);

  // Sets to 1 the users who adopt from the posters in one run.
  void Simulate(double scale, uint64_t key, std::span<float> outcome);

 private:
  struct Exposure {
    NodeId user;
    float amount;
  };

  const TrialDesign& design_;
  const uint64_t node_count_;
  Reservation memory_;
  std::vector<float> weights_;
  std::vector<std::vector<Exposure>> exposures_;  // by member
  tbb::enumerable_thread_specific<Spreader> spreaders_;
};

}  // namespace trueseed

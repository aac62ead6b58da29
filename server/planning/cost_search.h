// The search for a ladder whose seeds have costs. As in ladder_search.h, all here is guesswork.
#pragma once

#include "server/planning/certificate.h"
#include "server/planning/greedy.h"
#include "server/planning/judging.h"
#include "server/planning/verdicts.h"

namespace trueseed {

class CostSearch {
 public:
  CostSearch(Shards& shards, const PlanSpec& spec, Verdicts& verdicts);

  // Ends in CANCELLED at the spec's cutoff.
  absl::Status Run();
  bool has_huge_samples() const { return sentinels_ > 0; }
  absl::Status Explain(const absl::Status& status) const;

 private:
  // Both are by total.
  struct Sums {
    std::vector<int64_t> spent;
    std::vector<double> most;  // that buys no more of the ladder, as far as costs can add up to it
  };

  int64_t CostOf(SeedId seed) const { return spec_.pricing.Of(shards_.sampler().UserOf(seed)); }
  absl::Status Choose();
  absl::Status StartAtHub();
  absl::Status StopAtNextSeed();
  absl::Status AddSentinels();
  void FixStableSeeds();
  double SizeFor(double (*cover)(double crowding, double quality)) const;
  double WorkEach() const;

  // Whether these first seeds reach nobody in a pool that would show it. No sample would certify
  // them.
  bool ReachesNobody(size_t total) const;

  // Whether the search is over.
  absl::StatusOr<bool> Try();
  double GrowthFor(std::span<const Case> cases) const;

  Shards& shards_;
  const PlanSpec& spec_;
  Verdicts& verdicts_;
  SampleStore pool_;
  std::shared_ptr<const StopGuide> guide_;
  size_t sentinels_ = 0;  // the first of the pool's stop seeds, at which judging samples stop too
  int64_t step_ = 0;      // all costs are multiples of it
  Ladder ladder_;
  Sums sums_;
  size_t bottom_ = 1;  // the total that min_micros buys
  uint64_t chosen_on_ = 0;
  double work_for_verdict_;
  uint32_t ladders_ = 0;
};

}  // namespace trueseed

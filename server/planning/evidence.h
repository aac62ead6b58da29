#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "server/planning/plan_spec.h"
#include "server/planning/sample_store.h"
#include "server/planning/shortlist.h"

namespace trueseed {

// Exact counts of how a sample falls on a ladder and on its rivals: the seeds with a high score. A
// seed's score is the number of samples that hold it and did not stop, plus its own share. With
// costs, scores and floors are for each micro.
class Evidence {
 public:
  struct Rival {
    double score;
    double own;      // in samples, and part of the score
    uint64_t alone;  // samples that hold no other rival
    uint32_t place;  // on the ladder, or past its end
    double cost;     // 1 without costs
  };

  // The three least places on the ladder among a sample's seeds, or past its end.
  using FirstPlaces = std::array<uint32_t, 3>;

  // The rivals are the ladder's seeds, and all seeds that score above `floor`.
  static absl::StatusOr<Evidence> Gather(const SampleStore& store, std::span<const SeedId> ladder,
                                         double floor, const Pricing& pricing = {});

  // Drops the rivals that do not score above `floor`.
  void Narrow(double floor);

  Shards& shards() const { return *shards_; }
  uint64_t stopped() const { return stopped_; }

  // Of the ladder's first `total` seeds, which must include the stop seeds.
  uint64_t covered(size_t total) const { return covered_[total]; }
  double own(size_t total) const { return own_[total]; }

  const std::vector<Rival>& rivals() const { return rivals_; }  // by falling score
  double floor() const { return floor_; }                       // no other seed scores above it

  // The shard's samples with two or more rivals, each as a list of their numbers.
  const PackedLists& rows(size_t shard) const { return rows_[shard]; }
  // One for each row. They still count the ladder's seeds that Narrow() has dropped.
  std::span<const FirstPlaces> firsts(size_t shard) const { return firsts_[shard]; }

 private:
  Evidence(const SampleStore& store, double floor);

  void CountCovered(size_t ladder_size);

  Shards* shards_;
  Reservation memory_;
  uint64_t stopped_;
  double floor_;
  std::vector<uint64_t> covered_;
  std::vector<double> own_;
  std::vector<Rival> rivals_;
  std::vector<PackedLists> rows_;
  std::vector<std::vector<FirstPlaces>> firsts_;
};

// The affordable seeds whose score for each micro is above `floor`, best first. With no costs, each
// costs 1.
std::vector<ScoredSeed> BestForCost(const SampleStore& store, const Pricing& pricing, double floor);

}  // namespace trueseed

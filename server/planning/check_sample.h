#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "server/planning/shards.h"
#include "server/planning/shortlist.h"

namespace trueseed {

// Counts how much of a sample each prefix of a ladder covers. No sample is stored, and a walk ends
// at the first seed that every total includes.
class CheckSample {
 public:
  // `coins`, if any, are for seeds among the first `min_seeds`, and must outlive the sample.
  CheckSample(Shards& shards, uint64_t stream_key, std::span<const SeedId> ladder, size_t min_seeds,
              const StopCoins* coins);

  absl::Status GrowTo(uint64_t count);

  uint64_t size() const { return size_; }

  // For the totals from min_seeds on.
  const std::vector<uint64_t>& covered() const { return covered_; }

 private:
  Shards& shards_;
  const uint64_t stream_key_;
  const size_t min_seeds_;
  const StopCoins* const coins_;
  const SeedSet seeds_;
  const SeedSet in_every_total_;
  const Shortlist places_;
  uint64_t size_ = 0;
  std::vector<uint64_t> covered_;
};

}  // namespace trueseed

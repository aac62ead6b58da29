#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

#include "server/base/memory_budget.h"
#include "server/base/page_array.h"
#include "server/sampling/id_set.h"
#include "server/sampling/model.h"
#include "server/sampling/walker.h"

namespace trueseed {

// Samples end to end, in blocks. Most have only a few seeds, so a loop over each would spend its
// time on mispredicted branches. Passes therefore run flat over the seeds of many.
class SampleList {
 public:
  // Some consecutive samples.
  struct Run {
    // Writes the seeds that are `members` to `kept`, and to `marks[i]` how many of those belong to
    // the first i samples.
    void Filter(const IdSet& members, std::vector<SeedId>& kept,
                std::vector<uint32_t>& marks) const;

    size_t size() const { return starts.size() - 1; }
    std::span<const SeedId> seeds() const {
      return {block + starts.front(), block + starts.back()};
    }
    std::span<const SeedId> operator[](size_t i) const {
      return {block + starts[i], block + starts[i + 1]};
    }

    const SeedId* block;
    std::span<const uint32_t> starts;
  };

  explicit SampleList(MemoryBudget& budget) : budget_(&budget) {}

  // Empty samples are left out.
  absl::Status Add(std::span<const SeedId> sample) {
    if (sample.size() > room_) RETURN_IF_ERROR(AddBlock(sample.size()));
    if (!sample.empty()) Append(sample);
    return absl::OkStatus();
  }

  // The same for a walker's batch.
  absl::Status AddAll(std::span<const Sample> samples);

  void Absorb(SampleList other);

  // Removes the samples that hold any of `members`, and counts them.
  uint64_t Drop(const IdSet& members);

  // Adds the samples of `other` that hold none of `members`.
  absl::Status AddWithout(const SampleList& other, const IdSet& members);

  template <typename Visit>
  void ForEachRun(Visit visit) const {
    for (const Block& block : blocks_) ForEachRunOf(block, visit);
  }

  template <typename Visit>
  void ForEachSample(Visit visit) const {
    ForEachRun([&](const Run& run) {
      for (size_t i = 0; i < run.size(); ++i) visit(run[i]);
    });
  }

  uint64_t volume() const;  // seeds in all samples
  uint64_t reserved_bytes() const;

 private:
  struct Block {
    Reservation memory;
    PageArray<SeedId> seeds;
    std::vector<uint32_t> starts;
  };

  template <typename Visit>
  static void ForEachRunOf(const Block& block, Visit& visit) {
    const size_t samples = block.starts.size() - 1;
    const size_t length = 1 + samples * kRunVolume / (size_t{block.starts.back()} + 1);
    for (size_t first = 0; first < samples; first += length) {
      visit(Run{block.seeds.data(),
                std::span(block.starts).subspan(first, std::min(length, samples - first) + 1)});
    }
  }

  absl::Status AddBlock(size_t least);

  void Append(std::span<const SeedId> sample) {
    Block& block = blocks_.back();
    std::ranges::copy(sample, block.seeds.data() + block.starts.back());
    block.starts.push_back(block.starts.back() + sample.size());
    room_ -= sample.size();
  }

  static constexpr size_t kRunVolume = 2048;  // so that a run's scratch space stays in the cache

  MemoryBudget* budget_;
  std::vector<Block> blocks_;
  size_t room_ = 0;  // in the last block
};

}  // namespace trueseed

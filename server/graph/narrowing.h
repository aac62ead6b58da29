#pragma once

#include "server/graph/audience.h"

namespace trueseed {

// Narrows whom a graph counts and whom it may seed, without copying its edges.
class Narrowing {
 public:
  enum class Role : uint8_t {
    kCount,         // only these, at their weight times the one so far
    kCountMembers,  // only these, at the weight so far
    kDoNotCount,
    kSeedOnly,
    kDoNotSeed,
  };

  // `base` must outlive this, and its view.
  Narrowing(const Graph& base, MemoryBudget& budget)
      : base_(base), budget_(budget), memory_(budget) {}

  // Returns how many of the audience's users the graph has.
  absl::StatusOr<uint32_t> Apply(Role role, const Audience& audience);

  // A graph that borrows the base's arrays. It may be left with no weight, or no candidate.
  Graph View() &&;

 private:
  absl::Status Copy(bool weights);

  const Graph& base_;
  MemoryBudget& budget_;
  Reservation memory_;
  PageArray<double> weights_;
  PageArray<uint8_t> candidates_;
};

}  // namespace trueseed

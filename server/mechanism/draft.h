// The `draft` mechanism. Advertisers pick seeds in turn, by their caps, and a report then takes the
// first of its own picks that it can pay for. The picks see no report, so a higher report only adds
// seeds to its own and moves nobody else's. That is truthful in every draw.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "server/mechanism/amounts.h"
#include "server/planning/share_oracle.h"

namespace trueseed {

// What became of a seed on a ladder.
struct Holding {
  bool IsBought(const Amounts& reports) const { return price > 0 && price <= reports[owner]; }

  Owner owner = 0;
  int64_t price = 0;  // of its owner's picks up to this one; 0 if nobody picked it from this ladder
};

class Draft {
 public:
  struct Rung {
    uint32_t seed;  // the same on all ladders, and below their total length
    int64_t cost;
  };

  // There is one ladder for all, or one for each advertiser. Turns follow `weights`, and each
  // advertiser picks only what its cap can still pay for.
  Draft(std::vector<std::vector<Rung>> ladders, const Amounts& weights, Amounts caps);

  // The draw is a uniform choice among these.
  size_t starts() const { return turns_.size(); }

  // At most `count` starts: all if that is possible, and otherwise an even sample.
  std::vector<size_t> SomeStarts(size_t count) const;

  // For the ladders' seeds, end to end.
  std::vector<Holding> Picks(size_t start) const;

  const std::vector<std::vector<Rung>>& ladders() const { return ladders_; }

 private:
  const std::vector<std::vector<Rung>> ladders_;
  const Amounts caps_;
  std::vector<size_t> offsets_ = {0};
  std::vector<Owner> turns_;
};

}  // namespace trueseed

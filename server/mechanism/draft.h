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

  // Plays the draft from one start after another, each in time that follows its turns.
  class Picker {
   public:
    explicit Picker(const Draft& draft);

    // With `first_picks`, it ends once everyone has had a turn.
    void Play(size_t start, bool first_picks = false);

    std::span<const Holding> holdings() const { return holdings_; }  // as Picks() gives them
    std::span<const uint32_t> picked() const { return picked_; }     // places there, in turn
    uint64_t steps() const { return steps_; }                        // of all plays so far

   private:
    struct Player {
      size_t next = 0;  // nothing before it is both free and affordable
      int64_t spent = 0;
      bool has_played = false;
      bool done = false;
    };

    bool TakeTurn(Owner owner);

    const Draft& draft_;
    std::vector<Holding> holdings_;
    std::vector<uint32_t> picked_;
    std::vector<uint64_t> taken_in_;  // for each seed, the last play that took it
    std::vector<size_t> first_free_;  // for each ladder
    std::vector<Player> players_;
    uint64_t plays_ = 0;
    uint64_t steps_ = 0;
  };

  // The draw is a uniform choice among these.
  size_t starts() const { return turns_.size(); }
  Owner FirstAt(size_t start) const { return turns_[start]; }
  size_t advertisers() const { return caps_.size(); }

  // At most `count` starts: all if that is possible, and otherwise a fixed random sample.
  std::vector<size_t> SomeStarts(size_t count) const;

  // For the ladders' seeds, end to end.
  std::vector<Holding> Picks(size_t start) const;

  const std::vector<std::vector<Rung>>& ladders() const { return ladders_; }

 private:
  const std::vector<std::vector<Rung>> ladders_;
  const Amounts caps_;
  std::vector<size_t> offsets_ = {0};
  std::vector<std::vector<uint32_t>> cheaper_;  // for each rung, the next that costs less
  std::vector<Owner> turns_;
  size_t players_ = 1;  // advertisers who have a turn
};

}  // namespace trueseed

// The `live-draft` mechanism. Those who have reported pick seeds in turn, and each buys its picks
// for as long as its report covers them. It is then *done*, but goes on picking while a rival is
// not. Those picks are only held. A category leaves, and frees what it held, once all its members
// are done.
//
// So a report above 0 decides nothing but when its category leaves. Raise one, and the play is the
// same up to the moment when the category left before. Its rivals had by then bought all that they
// will, so their seeds stay, and its own only grow. That is truthful in every draw.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "server/mechanism/amounts.h"
#include "server/mechanism/place_set.h"
#include "server/splits/orderings.h"

namespace trueseed {

// A seed that an advertiser has bought.
struct Purchase {
  Owner owner;
  uint32_t place;  // on its ladder
  int64_t total;   // the price of its purchases up to this one: the least report that buys it
};

// Immutable and thread-safe.
class LiveDraft {
 public:
  static constexpr int64_t kNoCap = INT64_MAX;

  struct Rung {
    uint32_t seed;  // the same on all ladders, and below their total length
    int64_t cost;   // 1 without costs
  };
  struct Player {
    uint32_t ladder;
    uint32_t category;  // below the number of players
    int64_t turns;
    int64_t cap;
    PlaceSet allowed;  // on its ladder
  };

  // All the luck of a play: who goes first among those who have taken alike.
  struct Luck {
    std::vector<Owner> order;  // of the first picks
    uint64_t key = 0;          // for later ties
  };

  struct Outcome {
    std::vector<Purchase> purchases;  // in the order of the picks
    std::vector<Owner> ran_out;       // could have paid `least` more, but found no seed
  };

  // A pick may cost `least`, which is 1 or more, or a quarter of what its player has taken so far.
  LiveDraft(std::vector<std::vector<Rung>> ladders, std::vector<Player> players, int slots,
            int64_t least);

  // With `first_picks`, it ends once everyone has had a turn.
  Outcome Play(const Amounts& reports, const Luck& luck, bool first_picks = false) const;

  // Fixed luck to average over. Everyone has each place in the first order as evenly as can be.
  Luck EvenLuck(size_t play, size_t plays) const;

  const std::vector<Rung>& ladder(size_t number) const { return ladders_[number].rungs; }
  size_t ladders() const { return ladders_.size(); }
  const std::vector<Player>& players() const { return players_; }
  size_t seeds() const { return places_.size(); }
  int slots() const { return slots_; }
  int64_t least() const { return least_; }

 private:
  class Game;

  struct Ladder {
    std::vector<Rung> rungs;
    std::vector<int64_t> band_tops;  // some of its costs, rising, from the lowest to the highest
    std::vector<PlaceSet> within;    // for each of those, the places that cost no more
  };
  struct LadderPlace {
    uint32_t ladder;
    uint32_t place;
  };

  std::vector<Ladder> ladders_;
  std::vector<std::vector<LadderPlace>> places_;  // by seed
  std::vector<Player> players_;
  int slots_;
  int64_t least_;
};

}  // namespace trueseed

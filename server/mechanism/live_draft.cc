#include "server/mechanism/live_draft.h"

#include <algorithm>
#include <bit>
#include <numeric>
#include <optional>
#include <queue>
#include <tuple>
#include <utility>

#include "server/sampling/random.h"

namespace trueseed {

class LiveDraft::Game {
 public:
  Game(const LiveDraft& draft, const Amounts& reports, const Luck& luck)
      : draft_(draft),
        reports_(reports),
        key_(luck.key),
        standings_(reports.size()),
        categories_(reports.size()),
        uses_(draft.seeds()) {
    for (const Ladder& ladder : draft.ladders_) free_.emplace_back(ladder.rungs.size(), true);
    for (uint64_t rank = 0; rank < luck.order.size(); ++rank) {
      const Owner owner = luck.order[rank];
      if (reports[owner] == 0) continue;
      const Player& player = draft.players_[owner];
      standings_[owner].allowed = player.allowed;
      ++categories_[player.category].buyers;
      turns_.push({0, player.turns, rank, owner});
    }
  }

  Outcome Run(bool first_picks) && {
    while (!turns_.empty() && (!first_picks || turns_.top().taken == 0)) {
      const Turn turn = turns_.top();
      turns_.pop();
      if (CategoryOf(turn.owner).buyers > 0) TakeTurn(turn);
    }
    return std::move(outcome_);
  }

 private:
  static constexpr uint32_t kNoUse = UINT32_MAX;

  struct Turn {
    // The queue gives the greatest first, so that is who has taken least for its weight.
    bool operator<(const Turn& other) const {
      return std::tuple(static_cast<__int128_t>(taken) * other.weight, tie, owner) >
             std::tuple(static_cast<__int128_t>(other.taken) * weight, other.tie, other.owner);
    }

    int64_t taken;
    int64_t weight;
    uint64_t tie;
    Owner owner;
  };
  struct Standing {
    PlaceSet allowed;  // less the seeds that it has found its category to have
    bool done = false;
  };
  struct Category {
    size_t buyers = 0;           // members who are not done
    std::vector<uint32_t> held;  // seeds
  };
  struct Uses {
    int count = 0;
    uint32_t latest = kNoUse;  // in `takers_`
  };
  struct Taker {
    uint32_t category;
    uint32_t earlier;
  };

  Category& CategoryOf(Owner owner) { return categories_[draft_.players_[owner].category]; }

  void TakeTurn(const Turn& turn) {
    const Owner owner = turn.owner;
    const Player& player = draft_.players_[owner];
    const Ladder& ladder = draft_.ladders_[player.ladder];
    const int64_t left = reports_[owner] - turn.taken;
    const std::optional<uint32_t> place = FirstThatFits(
        owner, std::min(player.cap - turn.taken, std::max(draft_.least_, turn.taken / 4)));
    if (!place) {
      if (!standings_[owner].done && left >= draft_.least_) outcome_.ran_out.push_back(owner);
      return Finish(owner);
    }
    const auto [seed, cost] = ladder.rungs[*place];
    const int64_t taken = turn.taken + cost;
    if (cost > left) {
      Finish(owner);
      if (CategoryOf(owner).buyers == 0) return;
      CategoryOf(owner).held.push_back(seed);
    } else {
      outcome_.purchases.push_back({owner, *place, taken});
    }
    Take(seed, player.category);
    // One who cannot pay for any seed need not keep its category until its next turn.
    if (left - cost < ladder.band_tops.front()) Finish(owner);
    turns_.push({taken, turn.weight, SubKey(SubKey(key_, owner), taken), owner});
  }

  std::optional<uint32_t> FirstThatFits(Owner owner, int64_t most) {
    const Player& player = draft_.players_[owner];
    const Ladder& ladder = draft_.ladders_[player.ladder];
    if (most < ladder.band_tops.front()) return std::nullopt;
    const size_t band =
        std::lower_bound(ladder.band_tops.begin(), ladder.band_tops.end() - 1, most) -
        ladder.band_tops.begin();
    PlaceSet& allowed = standings_[owner].allowed;
    const std::vector<uint64_t>& cheap = ladder.within[band].words();
    const std::vector<uint64_t>& free = free_[player.ladder].words();
    for (size_t i = 0; i < free.size(); ++i) {
      for (uint64_t bits = free[i] & cheap[i] & allowed.words()[i]; bits != 0; bits &= bits - 1) {
        const auto place = static_cast<uint32_t>(64 * i + std::countr_zero(bits));
        if (ladder.rungs[place].cost > most) continue;
        if (!IsTakenBy(player.category, ladder.rungs[place].seed)) return place;
        allowed.Erase(place);
      }
    }
    return std::nullopt;
  }

  bool IsTakenBy(uint32_t category, uint32_t seed) const {
    for (uint32_t at = uses_[seed].latest; at != kNoUse; at = takers_[at].earlier) {
      if (takers_[at].category == category) return true;
    }
    return false;
  }

  void Take(uint32_t seed, uint32_t category) {
    Uses& uses = uses_[seed];
    takers_.push_back({category, std::exchange(uses.latest, takers_.size())});
    if (++uses.count < draft_.slots_) return;
    for (const auto [ladder, place] : draft_.places_[seed]) free_[ladder].Erase(place);
  }

  void Finish(Owner owner) {
    Category& category = CategoryOf(owner);
    if (std::exchange(standings_[owner].done, true) || --category.buyers > 0) return;
    for (const uint32_t seed : category.held) {
      --uses_[seed].count;
      for (const auto [ladder, place] : draft_.places_[seed]) free_[ladder].Insert(place);
    }
  }

  const LiveDraft& draft_;
  const Amounts& reports_;
  const uint64_t key_;
  std::priority_queue<Turn> turns_;
  std::vector<Standing> standings_;
  std::vector<Category> categories_;
  std::vector<PlaceSet> free_;  // for each ladder: the seeds with a slot left
  std::vector<Uses> uses_;      // by seed
  std::vector<Taker> takers_;
  Outcome outcome_;
};

LiveDraft::LiveDraft(std::vector<std::vector<Rung>> ladders, std::vector<Player> players, int slots,
                     int64_t least)
    : players_(std::move(players)), slots_(slots), least_(least) {
  constexpr size_t kBands = 64;
  for (std::vector<Rung>& rungs : ladders) {
    const auto number = static_cast<uint32_t>(ladders_.size());
    Ladder& ladder = ladders_.emplace_back(Ladder{std::move(rungs)});
    const size_t length = ladder.rungs.size();
    Amounts costs;
    for (uint32_t place = 0; place < length; ++place) {
      const auto [seed, cost] = ladder.rungs[place];
      if (seed >= places_.size()) places_.resize(seed + 1);
      places_[seed].push_back({number, place});
      costs.push_back(cost);
    }
    std::ranges::sort(costs);
    for (size_t band = 0; band <= kBands; ++band) {
      const int64_t top = costs[(length - 1) * band / kBands];
      if (band > 0 && top == ladder.band_tops.back()) continue;
      ladder.band_tops.push_back(top);
      PlaceSet& within = ladder.within.emplace_back(length, false);
      for (size_t place = 0; place < length; ++place) {
        if (ladder.rungs[place].cost <= top) within.Insert(place);
      }
    }
  }
}

LiveDraft::Outcome LiveDraft::Play(const Amounts& reports, const Luck& luck,
                                   bool first_picks) const {
  return Game(*this, reports, luck).Run(first_picks);
}

// The plays go through the rotations of one shuffle, and then those of the next.
LiveDraft::Luck LiveDraft::EvenLuck(size_t play, size_t plays) const {
  const size_t count = players_.size();
  const size_t rotations = std::min(count, plays);
  Luck luck = {std::vector<Owner>(count), SubKey(1, play)};
  std::iota(luck.order.begin(), luck.order.end(), 0);
  Dice(SubKey(0, play / rotations)).Shuffle(std::span(luck.order));
  std::ranges::rotate(luck.order, luck.order.begin() +
                                      static_cast<ptrdiff_t>(play % rotations * count / rotations));
  return luck;
}

}  // namespace trueseed

#include "server/mechanism/draft.h"

#include <algorithm>
#include <numeric>

#include "server/base/limits.h"
#include "server/mechanism/wheel.h"
#include "server/sampling/random.h"

namespace trueseed {

Draft::Draft(std::vector<std::vector<Rung>> ladders, const Amounts& weights, Amounts caps)
    : ladders_(std::move(ladders)), caps_(std::move(caps)) {
  constexpr int64_t kMostTurnsEach = 64;  // where the weights are too fine to follow exactly
  for (const auto& ladder : ladders_) offsets_.push_back(offsets_.back() + ladder.size());
  const int64_t unit =
      std::accumulate(weights.begin(), weights.end(), int64_t{0}, std::gcd<int64_t, int64_t>);
  if (unit == 0) {
    turns_ = {0};
    return;
  }
  const bool exact =
      std::accumulate(weights.begin(), weights.end(), int64_t{0}) / unit <= kMaxSeeds;
  const int64_t most = std::ranges::max(weights);
  std::vector<int> counts;
  for (const int64_t weight : weights)
    counts.push_back(
        static_cast<int>(exact ? weight / unit : (weight * kMostTurnsEach + most - 1) / most));
  turns_ = InterleavedWord(counts);
}

std::vector<size_t> Draft::SomeStarts(size_t count) const {
  std::vector<size_t> some(std::min(count, starts()));
  for (size_t i = 0; i < some.size(); ++i)
    some[i] = count >= starts() ? i : Dice(i * kGoldenGamma).Among(starts()).slot;
  return some;
}

std::vector<Holding> Draft::Picks(size_t start) const {
  std::vector<Holding> holdings(offsets_.back());
  std::vector<bool> taken(offsets_.back());
  std::vector<size_t> first_free(ladders_.size());
  std::vector<size_t> next(caps_.size());  // nothing before it is both free and affordable
  Amounts spent(caps_.size());
  for (size_t turn = start, passes = 0; passes < turns_.size(); ++turn) {
    const Owner owner = turns_[turn % turns_.size()];
    const size_t own = ladders_.size() == 1 ? 0 : owner;
    const std::vector<Rung>& ladder = ladders_[own];
    while (first_free[own] < ladder.size() && taken[ladder[first_free[own]].seed])
      ++first_free[own];
    const int64_t left = caps_[owner] - spent[owner];
    size_t& place = next[owner] =
        left == 0 ? ladder.size() : std::max(next[owner], first_free[own]);
    while (place < ladder.size() && (taken[ladder[place].seed] || ladder[place].cost > left))
      ++place;
    passes = place == ladder.size() ? passes + 1 : 0;
    if (passes > 0) continue;
    taken[ladder[place].seed] = true;
    holdings[offsets_[own] + place] = {owner, spent[owner] += ladder[place].cost};
  }
  return holdings;
}

}  // namespace trueseed

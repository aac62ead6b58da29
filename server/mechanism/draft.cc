#include "server/mechanism/draft.h"

#include <algorithm>
#include <numeric>

#include "server/base/limits.h"
#include "server/mechanism/wheel.h"
#include "server/sampling/random.h"

namespace trueseed {
namespace {

std::vector<uint32_t> NextCheaper(std::span<const Draft::Rung> ladder) {
  std::vector<uint32_t> cheaper(ladder.size());
  for (size_t place = ladder.size(); place-- > 0;) {
    size_t next = place + 1;
    while (next < ladder.size() && ladder[next].cost >= ladder[place].cost) next = cheaper[next];
    cheaper[place] = next;
  }
  return cheaper;
}

}  // namespace

Draft::Draft(std::vector<std::vector<Rung>> ladders, const Amounts& weights, Amounts caps)
    : ladders_(std::move(ladders)), caps_(std::move(caps)) {
  constexpr int64_t kMostTurnsEach = 64;  // where the weights are too fine to follow exactly
  for (const auto& ladder : ladders_) {
    offsets_.push_back(offsets_.back() + ladder.size());
    cheaper_.push_back(NextCheaper(ladder));
  }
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
  players_ = std::ranges::count_if(counts, [](int count) { return count > 0; });
}

std::vector<size_t> Draft::SomeStarts(size_t count) const {
  std::vector<size_t> some(std::min(count, starts()));
  for (size_t i = 0; i < some.size(); ++i)
    some[i] = count >= starts() ? i : Dice(i * kGoldenGamma).Among(starts()).slot;
  return some;
}

std::vector<Holding> Draft::Picks(size_t start) const {
  Picker picker(*this);
  picker.Play(start);
  return {picker.holdings().begin(), picker.holdings().end()};
}

Draft::Picker::Picker(const Draft& draft)
    : draft_(draft), holdings_(draft.offsets_.back()), taken_in_(draft.offsets_.back()) {}

void Draft::Picker::Play(size_t start, bool first_picks) {
  for (const uint32_t place : picked_) holdings_[place] = {};
  picked_.clear();
  first_free_.assign(draft_.ladders_.size(), 0);
  players_.assign(draft_.caps_.size(), {});
  ++plays_;
  steps_ += players_.size();
  size_t awaited = draft_.players_;
  for (size_t turn = start; awaited > 0; turn = turn + 1 < draft_.starts() ? turn + 1 : 0) {
    ++steps_;
    const Owner owner = draft_.turns_[turn];
    Player& player = players_[owner];
    if (player.done) continue;
    player.done = !TakeTurn(owner);
    if (first_picks ? !player.has_played : player.done) --awaited;
    player.has_played = true;
  }
}

// Returns whether it found a seed.
bool Draft::Picker::TakeTurn(Owner owner) {
  Player& player = players_[owner];
  const int64_t left = draft_.caps_[owner] - player.spent;
  if (left == 0) return false;
  const size_t own = draft_.ladders_.size() == 1 ? 0 : owner;
  const std::vector<Rung>& ladder = draft_.ladders_[own];
  const auto is_taken = [&](size_t place) { return taken_in_[ladder[place].seed] == plays_; };
  size_t& first_free = first_free_[own];
  for (; first_free < ladder.size() && is_taken(first_free); ++steps_) ++first_free;
  size_t place = std::max(player.next, first_free);
  for (; place < ladder.size() && (ladder[place].cost > left || is_taken(place)); ++steps_)
    place = ladder[place].cost > left ? draft_.cheaper_[own][place] : place + 1;
  if (place == ladder.size()) return false;
  player.next = place;
  player.spent += ladder[place].cost;
  taken_in_[ladder[place].seed] = plays_;
  picked_.push_back(draft_.offsets_[own] + place);
  holdings_[picked_.back()] = {owner, player.spent};
  return true;
}

}  // namespace trueseed

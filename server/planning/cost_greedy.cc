#include "server/planning/cost_greedy.h"

#include <queue>
#include <unordered_set>

#include "server/planning/evidence.h"
#include "server/planning/stage_index.h"

namespace trueseed {
namespace {

// One pass over a shortlist.
class CostGreedy {
 public:
  CostGreedy(const SampleStore& store, const Pricing& pricing, double quality,
             std::span<const ScoredSeed> best)
      : shards_(store.shards()),
        pricing_(pricing),
        lump_(kLump * (1 - quality)),
        best_(best),
        indexes_(shards_.size()) {
    const Shortlist shortlist(shards_.sampler().seed_universe(), SeedsOf(best));
    shards_.ForEach([&](size_t shard) {
      indexes_[shard] = StageIndex(store.stored(shard), shortlist, best.size());
    });
    ladder_.covered = {0};
    auto stopped = static_cast<double>(store.stopped());
    for (const SeedId stop : store.stops())
      Append(stop, std::exchange(stopped, 0) +
                       static_cast<double>(store.size()) * shards_.sampler().OwnShare(stop));
    const std::unordered_set<SeedId> stops(store.stops().begin(), store.stops().end());
    for (uint32_t place = 0; place < best.size(); ++place) {
      if (!stops.contains(best[place].seed))
        queue_.push({best[place], place, ladder_.seeds.size()});
    }
  }

  // False if a seed off the shortlist, whose rate is at most `left_off`, might have been picked.
  absl::StatusOr<bool> Run(size_t most, double left_off) {
    while (ladder_.seeds.size() < most) {
      if (ladder_.seeds.size() % 64 == 0) RETURN_IF_ERROR(shards_.CheckStop());
      const std::optional<Entry> pick = Next();
      // What little is left at the end goes to the shortlist, or stays.
      const bool at_end =
          !ladder_.seeds.empty() && pricing_.max_micros - spent_ < pricing_.max_micros / 200;
      if ((pick ? pick->scored.score : 0) < left_off && !at_end) return false;
      if (!pick && !ladder_.seeds.empty()) break;
      if (!pick) {  // no seed within min_micros was seen to gain
        Append(Cheapest(), 0);
        continue;
      }
      Take(*pick);
    }
    return true;
  }

  // The first of these is one that Run() could not afford, unless it had `most` seeds.
  void RunPastLimits(size_t spare) {
    const size_t top = ladder_.seeds.size();
    int64_t goal = pricing_.max_micros;
    for (const SeedId seed : std::span(ladder_.seeds).first(std::min(top, spare)))
      goal += CostOf(seed);
    for (const Entry& entry : too_dear_) queue_.push(entry);
    while (spent_ < goal && ladder_.seeds.size() < top + 2 * spare) {
      const std::optional<Entry> pick = Pop(INT64_MAX);
      if (!pick) break;
      Take(*pick);
    }
  }

  Ladder& ladder() { return ladder_; }

 private:
  struct Entry {
    ScoredSeed scored;  // for each micro
    uint32_t place;
    size_t picks;  // the ladder's length when the score was exact
    bool operator<(const Entry& other) const { return Outranks()(other.scored, scored); }
  };

  int64_t CostOf(SeedId seed) const { return pricing_.Of(shards_.sampler().UserOf(seed)); }

  SeedId Cheapest() const {
    const Graph& graph = shards_.sampler().graph();
    const int64_t lowest = LowestCost(pricing_.costs, graph);
    NodeId node = 0;
    while (!graph.is_candidate(node) || pricing_.costs[node] != lowest) ++node;
    return node * shards_.sampler().model().max_impressions;
  }

  std::optional<Entry> Pop() { return Pop(pricing_.max_micros - spent_); }

  // The best entry that still gains, and costs `money` at most.
  std::optional<Entry> Pop(int64_t money) {
    while (!queue_.empty()) {
      const Entry top = queue_.top();
      queue_.pop();
      const int64_t cost = CostOf(top.scored.seed);
      if (top.scored.score * static_cast<double>(cost) < 1e-6) continue;
      if (cost > money) {
        too_dear_.push_back(top);
        continue;
      }
      if (top.picks == ladder_.seeds.size()) return top;
      uint64_t loss = 0;
      for (const StageIndex& index : indexes_) loss += index.loss(top.place);
      const double rate = best_[top.place].score - static_cast<double>(shards_.SumOverHosts(loss)) /
                                                       static_cast<double>(cost);
      queue_.push({{rate, top.scored.seed}, top.place, ladder_.seeds.size()});
    }
    return std::nullopt;
  }

  bool IsLump(const Entry& entry) const {
    const int64_t cost = CostOf(entry.scored.seed);
    return spent_ + cost > pricing_.min_micros &&
           entry.scored.score * static_cast<double>(cost) > lump_ * ladder_.covered.back();
  }

  // The best entry that is nearly as good as the lump at half its cost or less. Those that it
  // passes over join `waiting`.
  std::optional<Entry> StandIn(const Entry& lump, std::vector<Entry>& waiting) {
    constexpr size_t kMostWaiting = 32;
    while (waiting.size() < kMostWaiting) {
      const std::optional<Entry> next = Pop();
      if (!next) break;
      const bool good = next->scored.score >= kNearlyAsGood * lump.scored.score;
      if (good && 2 * CostOf(next->scored.seed) <= CostOf(lump.scored.seed)) return next;
      waiting.push_back(*next);
      if (!good) break;
    }
    return std::nullopt;
  }

  std::optional<Entry> Next() {
    std::vector<Entry> waiting;
    std::optional<Entry> pick = Pop();
    if (ladder_.seeds.empty()) {
      for (; pick && IsLump(*pick); pick = Pop()) waiting.push_back(*pick);
    } else if (pick && IsLump(*pick)) {
      if (const std::optional<Entry> other = StandIn(*pick, waiting))
        waiting.push_back(std::exchange(*pick, *other));
    }
    for (const Entry& entry : waiting) queue_.push(entry);
    return pick;
  }

  void Take(const Entry& pick) {
    Append(pick.scored.seed, pick.scored.score * static_cast<double>(CostOf(pick.scored.seed)));
    for (StageIndex& index : indexes_) index.Cover(pick.place);
  }

  void Append(SeedId seed, double gain) {
    ladder_.seeds.push_back(seed);
    ladder_.covered.push_back(ladder_.covered.back() + gain);
    spent_ += CostOf(seed);
  }

  Shards& shards_;
  const Pricing& pricing_;
  const double lump_;
  const std::span<const ScoredSeed> best_;
  std::vector<StageIndex> indexes_;
  std::priority_queue<Entry> queue_;
  std::vector<Entry> too_dear_;
  Ladder ladder_;
  int64_t spent_ = 0;
};

}  // namespace

absl::StatusOr<Ladder> ChooseCostLadder(const SampleStore& store, const PlanSpec& spec,
                                        size_t spare) {
  const Pricing& pricing = spec.pricing;
  const Sampler& sampler = store.shards().sampler();
  store.shards().Announce(Phase::kSelecting);
  const std::vector<ScoredSeed> all = BestForCost(store, pricing, 0);
  size_t length = 0;
  for (int64_t sum = 0; length < all.size() && (sum < 10 * pricing.max_micros || length < 1024);
       ++length)
    sum = std::min(10 * pricing.max_micros, sum + pricing.Of(sampler.UserOf(all[length].seed)));
  for (;; length = std::min(all.size(), 4 * length)) {
    CostGreedy greedy(store, pricing, spec.quality, std::span(all).first(length));
    ASSIGN_OR_RETURN(const bool whole,
                     greedy.Run(spec.most_seeds(), length < all.size() ? all[length].score : 0));
    if (!whole) continue;
    greedy.RunPastLimits(spare);
    return std::move(greedy.ladder());
  }
}

}  // namespace trueseed

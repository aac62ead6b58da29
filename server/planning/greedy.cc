#include "server/planning/greedy.h"

#include <absl/container/inlined_vector.h>

#include <algorithm>
#include <queue>

#include "server/planning/shortlist.h"

namespace trueseed {
namespace {

constexpr size_t kFirstShortlist = 1536;
constexpr size_t kRefreshBatch = 16;     // stale gains summed over the hosts in one exchange
constexpr uint64_t kParallelGain = 256;  // a pick that gains less is not worth waking threads for

// One shard's samples during a stage.
class StageIndex {
 public:
  StageIndex() = default;
  StageIndex(std::span<const StoredSample> samples, const Shortlist& shortlist, size_t places)
      : places_of_(shortlist.Project(samples)),
        samples_of_(places_of_.Inverted(places)),
        covered_(samples.size()),
        gains_(places) {
    for (size_t place = 0; place < places; ++place) gains_[place] = samples_of_[place].size();
  }

  uint64_t gain(uint32_t place) const { return gains_[place]; }

  void Cover(uint32_t place) {
    for (const uint32_t sample : samples_of_[place]) {
      if (std::exchange(covered_[sample], 1) != 0) continue;
      for (const uint32_t other : places_of_[sample]) --gains_[other];
    }
  }

  std::vector<StoredSample> Uncovered(std::span<const StoredSample> samples) const {
    std::vector<StoredSample> left(samples.size() + 1 - std::ranges::count(covered_, 1));
    size_t kept = 0;
    for (size_t i = 0; i < samples.size(); ++i) {
      left[kept] = samples[i];
      kept += 1 - covered_[i];
    }
    left.pop_back();
    return left;
  }

 private:
  PackedLists places_of_;
  PackedLists samples_of_;
  std::vector<uint8_t> covered_;
  std::vector<uint32_t> gains_;
};

class Greedy {
 public:
  Greedy(const SampleStore& store, size_t count)
      : store_(store), shards_(store.shards()), count_(count), uncovered_(shards_.size()) {
    ladder_.seeds = store.sentinels();
    ladder_.covered.assign(ladder_.seeds.size() + 1, store.met_sentinel());
    ladder_.covered[0] = 0;
    ladder_.ceiling.assign(count + 1, store.nonempty());
  }

  absl::StatusOr<Ladder> Run() && {
    for (size_t length = count_ + kFirstShortlist;; length = 2 * length + 4 * count_) {
      RETURN_IF_ERROR(shards_.CheckStop());
      const std::vector<ScoredSeed> best = CountGains(length + 1);
      LowerCeiling(best);
      if (first_stage_) ladder_.best_singles = best;
      if (best.empty() || full()) break;
      PickFrom(best, length);
      if (full() || best.size() <= length) break;
    }
    FillWithoutGain();
    return std::move(ladder_);
  }

 private:
  struct Entry {
    ScoredSeed scored;
    uint32_t place;
    size_t picks;  // the ladder's length when the score was exact
    bool operator<(const Entry& other) const { return Outranks()(other.scored, scored); }
  };

  bool full() const { return ladder_.seeds.size() == count_; }

  std::span<const StoredSample> Uncovered(size_t shard) const {
    return first_stage_ ? store_.stored(shard) : uncovered_[shard];
  }

  std::vector<ScoredSeed> CountGains(size_t count) {
    shards_.ForEach([&](size_t shard) {
      uint64_t* const tally = shards_.tally(shard).data();
      for (const StoredSample sample : Uncovered(shard)) {
        for (const SeedId seed : sample) ++tally[seed];
      }
      store_.TallyLone(shard, 1);
      for (const SeedId seed : ladder_.seeds) tally[seed] = 0;
    });
    return shards_.TakeBest(count);
  }

  // By submodularity, t seeds add no more to the ladder so far than its t best gains.
  void LowerCeiling(std::span<const ScoredSeed> best) {
    uint64_t bound = ladder_.covered.back();
    for (size_t total = 1; total <= count_; ++total) {
      if (total <= best.size()) bound += best[total - 1].score;
      ladder_.ceiling[total] = std::min(ladder_.ceiling[total], bound);
    }
  }

  void PickFrom(std::span<const ScoredSeed> best, size_t length) {
    const ScoredSeed left_off = best.size() > length ? best[length] : ScoredSeed{0, 0};
    best = best.first(std::min(length, best.size()));
    const Shortlist shortlist(shards_.sampler().seed_universe(), SeedsOf(best));
    std::vector<StageIndex> indexes(shards_.size());
    shards_.ForEach([&](size_t shard) {
      indexes[shard] = StageIndex(Uncovered(shard), shortlist, best.size());
    });
    std::priority_queue<Entry> queue;
    for (uint32_t place = 0; place < best.size(); ++place) {
      queue.push({best[place], place, ladder_.seeds.size()});
    }
    while (!full() && !queue.empty() && Outranks()(queue.top().scored, left_off)) {
      const Entry top = queue.top();
      if (top.picks != ladder_.seeds.size()) {
        Refresh(queue, indexes);
        continue;
      }
      queue.pop();
      Append(top.scored);
      if (top.scored.score >= kParallelGain) {
        shards_.ForEach([&](size_t shard) { indexes[shard].Cover(top.place); });
      } else {
        for (StageIndex& index : indexes) index.Cover(top.place);
      }
    }
    if (full()) return;
    shards_.ForEach(
        [&](size_t shard) { uncovered_[shard] = indexes[shard].Uncovered(Uncovered(shard)); });
    first_stage_ = false;
  }

  void Refresh(std::priority_queue<Entry>& queue, std::span<const StageIndex> indexes) const {
    Hosts& hosts = shards_.workplace().hosts;
    const size_t batch = std::min(hosts.count() == 1 ? 1 : kRefreshBatch, queue.size());
    absl::InlinedVector<Entry, kRefreshBatch> entries;
    absl::InlinedVector<uint64_t, kRefreshBatch> gains;
    for (; entries.size() < batch; queue.pop()) {
      const Entry& entry = entries.emplace_back(queue.top());
      uint64_t& gain = gains.emplace_back(store_.lone(entry.scored.seed));
      for (const StageIndex& index : indexes) gain += index.gain(entry.place);
    }
    hosts.Sum(gains);
    for (size_t i = 0; i < entries.size(); ++i) {
      queue.push({{gains[i], entries[i].scored.seed}, entries[i].place, ladder_.seeds.size()});
    }
  }

  void Append(ScoredSeed pick) {
    ladder_.seeds.push_back(pick.seed);
    ladder_.covered.push_back(ladder_.covered.back() + pick.score);
  }

  void FillWithoutGain() {
    const Sampler& sampler = shards_.sampler();
    const IdSet chosen(sampler.seed_universe(), ladder_.seeds);
    for (SeedId seed = 0; !full(); ++seed) {
      if (!chosen.Contains(seed) && sampler.graph().is_candidate(sampler.UserOf(seed))) {
        Append({0, seed});
      }
    }
  }

  const SampleStore& store_;
  Shards& shards_;
  const size_t count_;
  bool first_stage_ = true;
  std::vector<std::vector<StoredSample>> uncovered_;
  Ladder ladder_;
};

}  // namespace

absl::StatusOr<Ladder> ChooseLadder(const SampleStore& store, size_t count) {
  store.shards().Announce(Phase::kSelecting);
  return Greedy(store, count).Run();
}

}  // namespace trueseed

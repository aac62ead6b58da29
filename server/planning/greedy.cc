#include "server/planning/greedy.h"

#include <absl/container/inlined_vector.h>

#include <algorithm>
#include <queue>

#include "server/planning/stage_index.h"

namespace trueseed {
namespace {

constexpr size_t kFirstShortlist = 1536;
constexpr uint64_t kSmallMeanSize = 5;
constexpr size_t kRefreshBatch = 16;   // stale gains summed over the hosts in one exchange
constexpr double kParallelGain = 256;  // a pick that gains less is not worth waking threads for

class Greedy {
 public:
  Greedy(const SampleStore& store, size_t count)
      : store_(store), shards_(store.shards()), count_(count) {
    ladder_.covered = {0};
    auto stopped = static_cast<double>(store.stopped());
    for (const SeedId stop : store.stops()) {
      Append({std::exchange(stopped, 0) +
                  static_cast<double>(store.size()) * shards_.sampler().OwnShare(stop),
              stop});
    }
  }

  absl::StatusOr<Ladder> Run() && {
    for (size_t length = FirstLength(); !full(); length = 2 * length + 4 * count_) {
      RETURN_IF_ERROR(shards_.CheckStop());
      const std::vector<ScoredSeed> best = CountGains(length + 1);
      RETURN_IF_ERROR(PickFrom(best, length));
      if (full() || best.size() <= length) break;
      RETURN_IF_ERROR(SetCoveredAside());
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

  bool full() const { return ladder_.seeds.size() >= count_; }

  // Where samples are small, the first picks cover little, and a second stage would cost as much
  // as the first. A longer list then spares it.
  size_t FirstLength() const {
    const bool small = store_.volume() < kSmallMeanSize * store_.size();
    return (small ? 5 : 1) * count_ + kFirstShortlist;
  }

  const SampleList& Uncovered(size_t shard) const {
    return uncovered_.empty() ? store_.stored(shard) : uncovered_[shard];
  }

  absl::Status SetCoveredAside() {
    const IdSet chosen(shards_.sampler().seed_universe(), ladder_.seeds);
    if (!uncovered_.empty()) {
      shards_.ForEach([&](size_t shard) { uncovered_[shard].Drop(chosen); });
      return absl::OkStatus();
    }
    while (uncovered_.size() < shards_.size()) uncovered_.emplace_back(shards_.execution().memory);
    std::vector<absl::Status> statuses(shards_.size());
    shards_.ForEach([&](size_t shard) {
      statuses[shard] = uncovered_[shard].AddWithout(store_.stored(shard), chosen);
    });
    return shards_.Agree(statuses);
  }

  std::vector<ScoredSeed> CountGains(size_t count) {
    shards_.ForEach([&](size_t shard) { Tally(Uncovered(shard), shards_.tally(shard)); });
    const IdSet chosen(shards_.sampler().seed_universe(), ladder_.seeds);
    return shards_.TakeBest({.count = count, .samples = store_.size(), .barred = &chosen});
  }

  absl::Status PickFrom(std::span<const ScoredSeed> best, size_t length) {
    const ScoredSeed left_off = best.size() > length ? best[length] : ScoredSeed{0, 0};
    best = best.first(std::min(length, best.size()));
    const Shortlist shortlist(shards_.sampler().seed_universe(), SeedsOf(best));
    RETURN_IF_ERROR(shards_.CheckStop());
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
        Refresh(queue, best, indexes);
        continue;
      }
      queue.pop();
      Append(top.scored);
      if (top.scored.score >= kParallelGain) {
        RETURN_IF_ERROR(shards_.CheckStop());
        shards_.ForEach([&](size_t shard) { indexes[shard].Cover(top.place); });
      } else {
        for (StageIndex& index : indexes) index.Cover(top.place);
      }
    }
    return absl::OkStatus();
  }

  void Refresh(std::priority_queue<Entry>& queue, std::span<const ScoredSeed> best,
               std::span<const StageIndex> indexes) const {
    Hosts& hosts = shards_.execution().hosts;
    const size_t batch = std::min(hosts.count() == 1 ? 1 : kRefreshBatch, queue.size());
    absl::InlinedVector<Entry, kRefreshBatch> entries;
    absl::InlinedVector<uint64_t, kRefreshBatch> losses;
    for (; entries.size() < batch; queue.pop()) {
      const Entry& entry = entries.emplace_back(queue.top());
      uint64_t& loss = losses.emplace_back(0);
      for (const StageIndex& index : indexes) loss += index.loss(entry.place);
    }
    hosts.Sum(losses);
    for (size_t i = 0; i < entries.size(); ++i) {
      const auto [score, seed] = best[entries[i].place];
      queue.push(
          {{score - static_cast<double>(losses[i]), seed}, entries[i].place, ladder_.seeds.size()});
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
  std::vector<SampleList> uncovered_;  // by shard; empty in the first stage
  Ladder ladder_;
};

}  // namespace

absl::StatusOr<Ladder> ChooseLadder(const SampleStore& store, size_t count) {
  store.shards().Announce(Phase::kSelecting);
  return Greedy(store, count).Run();
}

}  // namespace trueseed

#include "server/planning/joint_sample.h"

#include <tbb/enumerable_thread_specific.h>
#include <tbb/parallel_for.h>
#include <tbb/task_arena.h>

#include <atomic>
#include <list>
#include <map>
#include <numeric>

#include "server/base/text.h"
#include "server/graph/comparison.h"
#include "server/planning/evaluation.h"
#include "server/planning/share_counts.h"

namespace trueseed {
namespace {

constexpr const char* kJointPurpose = "valuing the seeds";

// One list, ready to be walked for.
struct World {
  Sampler sampler;
  SeedSet seeds;
  Shortlist places;
  bool has_seeds;
  uint32_t offset;
  std::span<const NodeId> nodes;  // for each of the first graph's; empty if it is that graph

  NodeId NodeOf(NodeId first) const { return nodes.empty() ? first : nodes[first]; }
  double Share(NodeId first) const {
    return sampler.graph().weight(NodeOf(first)) / sampler.graph().total_weight();
  }
};

absl::StatusOr<World> WorldOf(const SeedList& list, uint32_t offset,
                              std::span<const NodeId> nodes) {
  ASSIGN_OR_RETURN(const auto placed,
                   PlaceUsers(*list.tables, list.model, std::span(&list.users, 1)));
  const Sampler& sampler = placed.sampler;
  const std::vector<SeedId>& seeds = placed.seeds[0];
  return World{sampler,
               sampler.SetOf(seeds),
               Shortlist(sampler.seed_universe(), seeds),
               !seeds.empty(),
               offset,
               nodes};
}

absl::StatusOr<NodeMatch> SameUsers(const Graph& first, const Graph& other, MemoryBudget& memory) {
  const bool more = other.node_count() > first.node_count();
  const Graph& larger = more ? other : first;
  ASSIGN_OR_RETURN(NodeMatch match, MatchNodes(larger, more ? first : other, memory));
  const auto missing = std::ranges::find(match.nodes, kNoNode);
  if (missing == match.nodes.end()) return match;
  return InvalidArgument(
      "the plans' graphs must have the same users, but only some have {}; add it with `graph "
      "update --add-nodes`",
      Quoted(larger.id(static_cast<NodeId>(missing - match.nodes.begin()))));
}

class JointSampler {
 public:
  JointSampler(bool separate, uint64_t seed, const ExecutionContext& execution)
      : execution_(execution), key_(StreamKey(seed, Stream::kJoint)), scratch_(execution.memory) {
    result_.separate = separate;
    result_.memory = Reservation(execution.memory);
  }

  absl::Status Prepare(std::span<const SeedList> lists) {
    const Graph& first = lists[0].tables->graph();
    const uint64_t threads = tbb::this_task_arena::max_concurrency();
    RETURN_IF_ERROR(
        scratch_.Grow((24 + 8 * threads + lists.size()) * first.node_count(), kJointPurpose));
    uint32_t offset = 0;
    for (const SeedList& list : lists) {
      const Graph& graph = list.tables->graph();
      const char* const ids = graph.arrays().id_bytes.data();
      if (ids != first.arrays().id_bytes.data() && !matches_.contains(ids)) {
        ASSIGN_OR_RETURN(matches_[ids], SameUsers(first, graph, execution_.memory));
      }
      ASSIGN_OR_RETURN(World world, WorldOf(list, offset, matches_[ids].nodes));
      worlds_.push_back(std::move(world));
      offset += list.users.size();
      result_.scales.push_back(graph.total_weight() * static_cast<double>(lists.size()));
    }
    result_.ranked = !result_.separate && IsAdditive(lists[0].model.adoption);
    // Each world gets an equal part of the roots, however small its audience.
    std::vector<double> shares(first.node_count());
    for (NodeId node = 0; node < first.node_count(); ++node) shares[node] = SharesOf(node);
    roots_ = PageArray<AliasEntry>(first.node_count());
    AliasBuilder().Build(shares, std::accumulate(shares.begin(), shares.end(), 0.0), roots_.span());
    sums_.resize(lists.size());
    return absl::OkStatus();
  }

  absl::StatusOr<JointSample> Run(double precision) && {
    constexpr double kMostWalks = 1 << 23;
    constexpr double kMostEntries = 1 << 25;
    for (double wanted = 4 * kBlock; wanted > 1.05 * static_cast<double>(result_.samples);) {
      RETURN_IF_ERROR(Grow(static_cast<uint64_t>(wanted)));
      const auto size = static_cast<double>(result_.samples);
      double excess = 0;
      for (size_t i = 0; i < sums_.size(); ++i) {
        const auto [sum, squares] = sums_[i];
        if (worlds_[i].has_seeds)
          excess = std::max(excess, MarginOfMean(sum, squares, result_.samples) * size /
                                        std::max(sum, 1.0) / precision);
      }
      const double entries =
          std::max(1.0, static_cast<double>(result_.rows.items.size() + result_.worths.size()));
      wanted = std::min({size * excess * excess, 16 * size,
                         kMostWalks / static_cast<double>(worlds_.size()),
                         size * kMostEntries / entries});
    }
    return std::move(result_);
  }

 private:
  static constexpr uint64_t kBlock = 256;

  struct Block {
    absl::Status status;
    PackedLists rows;
    std::vector<float> worths;
    std::vector<std::array<double, 2>> sums;
    Reservation memory;
  };

  struct ThreadScratch {
    PageArray<uint64_t> visited;
    std::list<Walker> walkers;
    std::vector<std::vector<uint32_t>> rows{kBlock};
  };

  double SharesOf(NodeId node) const {
    double sum = 0;
    for (const World& world : worlds_) sum += world.Share(node);
    return sum;
  }

  absl::Status Fill(uint64_t first, ThreadScratch& bench, Block& block) const {
    if (bench.walkers.empty()) {
      bench.visited = PageArray<uint64_t>(roots_.size());
      for (const World& world : worlds_)
        bench.walkers.emplace_back(world.sampler, bench.visited.span(), execution_.memory);
    }
    std::array<NodeId, kBlock> roots{};
    std::array<NodeId, kBlock> own_roots{};
    for (uint64_t i = 0; i < kBlock; ++i) {
      const Pick pick = Dice(SubKey(SubKey(key_, 0), first + i)).Among(roots_.size());
      roots[i] = static_cast<NodeId>(Resolve(roots_.data(), pick.slot, pick.coin));
      bench.rows[i].clear();
    }
    const auto worth = [&](const World& world, uint64_t i) {
      return world.Share(roots[i]) > 0 ? world.Share(roots[i]) / SharesOf(roots[i]) : 0;
    };
    auto walker = bench.walkers.begin();
    for (const World& world : worlds_) {
      std::ranges::transform(roots, own_roots.begin(),
                             [&](NodeId root) { return world.NodeOf(root); });
      std::array<double, 2>& sums = block.sums.emplace_back();
      uint64_t i = 0;
      const auto keep = [&](std::span<const Sample> samples) {
        for (const Sample& sample : samples) {
          for (const SeedId seed : sample.seeds)
            bench.rows[i].push_back(world.offset + world.places.PlaceOf(seed));
          const double value = sample.seeds.empty() ? 0 : worth(world, i);
          sums = {sums[0] + value, sums[1] + value * value};
          ++i;
        }
        return CheckStop(execution_.stop);
      };
      RETURN_IF_ERROR(walker++->Draw(
          SubKey(key_, block.sums.size()), first, first + kBlock,
          {.ranked = result_.ranked, .only = &world.seeds, .roots = own_roots}, keep));
    }
    for (uint64_t i = 0; i < kBlock; ++i) {
      if (bench.rows[i].empty()) continue;
      block.rows.items.insert(block.rows.items.end(), bench.rows[i].begin(), bench.rows[i].end());
      block.rows.starts.push_back(block.rows.items.size());
      for (size_t world = 0; world < worlds_.size() && result_.separate; ++world)
        block.worths.push_back(static_cast<float>(worth(worlds_[world], i)));
    }
    block.memory = Reservation(execution_.memory);
    return block.memory.Grow(
        8 * (block.rows.items.size() + block.worths.size() + 2 * block.rows.size()), kJointPurpose);
  }

  absl::Status Grow(uint64_t size) {
    std::vector<Block> blocks((size - result_.samples + kBlock - 1) / kBlock);
    std::atomic<bool> failed = false;  // which leaves a walker unusable
    tbb::parallel_for(size_t{0}, blocks.size(), [&](size_t i) {
      if (!failed)
        blocks[i].status = Fill(result_.samples + i * kBlock, benches_.local(), blocks[i]);
      if (!blocks[i].status.ok()) failed = true;
    });
    for (const Block& block : blocks) RETURN_IF_ERROR(block.status);
    PackedLists& rows = result_.rows;
    for (Block& block : blocks) {
      RETURN_IF_ERROR(result_.memory.Grow(block.memory.bytes(), kJointPurpose));
      for (size_t row = 1; row < block.rows.starts.size(); ++row)
        rows.starts.push_back(rows.items.size() + block.rows.starts[row]);
      rows.items.insert(rows.items.end(), block.rows.items.begin(), block.rows.items.end());
      result_.worths.insert(result_.worths.end(), block.worths.begin(), block.worths.end());
      for (size_t i = 0; i < sums_.size(); ++i)
        sums_[i] = {sums_[i][0] + block.sums[i][0], sums_[i][1] + block.sums[i][1]};
      block = {};
    }
    result_.samples += kBlock * blocks.size();
    if (execution_.observer.on_samples)
      execution_.observer.on_samples(kBlock * blocks.size() * worlds_.size());
    return absl::OkStatus();
  }

  const ExecutionContext& execution_;
  const uint64_t key_;
  Reservation scratch_;
  std::map<const char*, NodeMatch> matches_;  // by the graph's ids, which its views share
  std::vector<World> worlds_;
  PageArray<AliasEntry> roots_;
  tbb::enumerable_thread_specific<ThreadScratch> benches_;
  std::vector<std::array<double, 2>>
      sums_;  // for each list: of the worths that it reaches, and their squares
  JointSample result_;
};

}  // namespace

absl::StatusOr<JointSample> SampleJointly(std::span<const SeedList> lists, bool separate,
                                          double precision, uint64_t seed,
                                          const ExecutionContext& execution) {
  JointSampler sampler(separate, seed, execution);
  RETURN_IF_ERROR(sampler.Prepare(lists));
  return std::move(sampler).Run(precision);
}

}  // namespace trueseed

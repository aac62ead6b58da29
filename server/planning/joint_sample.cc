#include "server/planning/joint_sample.h"

#include <tbb/enumerable_thread_specific.h>
#include <tbb/parallel_for.h>
#include <tbb/task_arena.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <list>
#include <map>
#include <numeric>
#include <optional>
#include <set>

#include "server/base/text.h"
#include "server/graph/comparison.h"
#include "server/planning/evaluation.h"
#include "server/planning/plan_spec.h"
#include "server/planning/share_counts.h"

namespace trueseed {
namespace {

constexpr const char* kJointPurpose = "valuing the seeds";

// One list, ready to be walked for.
struct World {
  Sampler sampler;
  SeedSet seeds;
  Shortlist places;
  std::vector<SeedId> listed;
  uint32_t offset;
  std::span<const NodeId> nodes;  // for each of the first graph's; empty if it is that graph
  double most_part = 0;           // that it has of any root's chance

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
  return World{
      sampler, sampler.SetOf(seeds), Shortlist(sampler.seed_universe(), seeds), seeds, offset,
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

// In steps of a walk. A plan's own work grows with its graph and its precision, and so does this.
double WorkAllowed(std::span<const SeedList> lists, double precision) {
  constexpr double kForAll = 160e6;
  double work = kForAll;
  std::set<std::pair<const SpreadTables*, std::vector<NodeId>>> seen;
  for (const SeedList& list : lists) {
    if (!seen.emplace(list.tables, list.users).second) continue;
    const Graph& graph = list.tables->graph();
    const auto size = static_cast<double>(graph.node_count() + graph.edge_count());
    work += std::max(std::min(64 * size, 64e6), 10 * size);
  }
  return work * std::clamp(kDefaultPrecision / precision, 1.0, 16.0);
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
        scratch_.Grow((32 + 8 * threads + lists.size()) * first.node_count(), kJointPurpose));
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
    }
    result_.ranked = !result_.separate && IsAdditive(lists[0].model.adoption);
    // Each world gets an equal part of the roots, however small its audience.
    std::vector<double> shares(first.node_count());
    for (NodeId node = 0; node < first.node_count(); ++node) shares[node] = SharesOf(node);
    // A margin allows for one unseen root of worth 1, so the dearest root must be worth just that.
    for (World& world : worlds_) {
      RETURN_IF_ERROR(CheckStop(execution_.stop));
      for (NodeId node = 0; node < first.node_count(); ++node) {
        if (shares[node] > 0)
          world.most_part = std::max(world.most_part, world.Share(node) / shares[node]);
      }
      result_.scales.push_back(world.sampler.graph().total_weight() *
                               static_cast<double>(lists.size()) * world.most_part);
    }
    shares_ = shares;  // the builder uses up its argument
    roots_ = PageArray<AliasEntry>(first.node_count());
    AliasBuilder().Build(shares, std::accumulate(shares.begin(), shares.end(), 0.0), roots_.span());
    sums_.resize(lists.size());
    return absl::OkStatus();
  }

  absl::StatusOr<JointSample> Run(double precision, double work) && {
    constexpr double kPartForWholeWalks = 0.75;
    const double for_whole = result_.ranked ? kPartForWholeWalks * work : work;
    ASSIGN_OR_RETURN(const bool work_ran_out, GrowWithin(precision, for_whole));
    if (!work_ran_out || !result_.ranked || result_.rows.size() == 0) return std::move(result_);
    const uint64_t whole_samples = result_.samples;
    const size_t whole_rows = result_.rows.size();
    ChooseStopSeed();
    RETURN_IF_ERROR(GrowWithin(precision, work - for_whole).status());
    result_.cut_samples = result_.samples - whole_samples;
    result_.late_rows = result_.rows.size() - whole_rows;
    return std::move(result_);
  }

 private:
  static constexpr uint64_t kBlock = 256;
  static constexpr uint64_t kSmallBlock = 16;  // for a few walks, which may be huge

  struct Block {
    absl::Status status;
    PackedLists rows;
    PackedLists cut_rows;
    std::vector<float> worths;
    std::vector<std::array<double, 2>> sums;
    uint64_t work = 0;
    Reservation memory;
  };

  struct ThreadScratch {
    PageArray<uint64_t> visited;
    std::list<Walker> walkers;
    std::vector<std::vector<uint32_t>> rows{kBlock};
  };

  static void Append(const PackedLists& more, PackedLists& rows) {
    for (size_t row = 1; row < more.starts.size(); ++row)
      rows.starts.push_back(rows.items.size() + more.starts[row]);
    rows.items.insert(rows.items.end(), more.items.begin(), more.items.end());
  }

  double SharesOf(NodeId node) const {
    double sum = 0;
    for (const World& world : worlds_) sum += world.Share(node);
    return sum;
  }

  // The size at which each list has this precision, or as much of it as there is room for.
  double SizeWanted(double precision) const {
    constexpr double kMostWalks = 1 << 23;
    constexpr double kMostEntries = 1 << 25;
    if (result_.samples < 4 * kBlock) return 4 * kBlock;
    const auto size = static_cast<double>(result_.samples);
    double excess = 0;
    for (size_t i = 0; i < sums_.size(); ++i) {
      const auto [sum, squares] = sums_[i];
      if (!worlds_[i].listed.empty())
        excess = std::max(excess, MarginOfMean(sum, squares, result_.samples) * size /
                                      std::max(sum, 1.0) / precision);
    }
    const auto entries = static_cast<double>(1 + result_.rows.items.size() +
                                             result_.cut_rows.items.size() + result_.worths.size());
    return std::min({size * excess * excess, 16 * size,
                     kMostWalks / static_cast<double>(worlds_.size()),
                     size * kMostEntries / entries});
  }

  // Returns whether it was the work that ended the growth.
  absl::StatusOr<bool> GrowWithin(double precision, double work) {
    const auto before = static_cast<double>(result_.samples);
    work_ = 0;
    RETURN_IF_ERROR(Grow(result_.samples + 4 * kSmallBlock));
    while (true) {
      const auto size = static_cast<double>(result_.samples);
      const double wanted = SizeWanted(precision);
      if (wanted <= 1.05 * size) return false;
      const double affordable = (size - before) * work / static_cast<double>(work_);
      if (affordable <= 1.05 * (size - before)) return true;
      // The walks so far may have been luckily short, so it nears the bound in steps.
      const double next = std::min({wanted - before, affordable, 16 * (size - before)});
      RETURN_IF_ERROR(Grow(static_cast<uint64_t>(before + next)));
    }
  }

  void ChooseStopSeed() {
    const World& world = worlds_[0];
    std::vector<uint64_t> wins(world.listed.size());
    for (size_t row = 0; row < result_.rows.size(); ++row) ++wins[result_.rows[row][0]];
    result_.stop_place = std::ranges::max_element(wins) - wins.begin();
    stop_at_ = world.sampler.SetOf(std::span(world.listed).subspan(result_.stop_place, 1));
  }

  double WorthOf(const World& world, NodeId root) const {
    return world.Share(root) > 0 ? world.Share(root) / shares_[root] / world.most_part : 0;
  }

  // Adds one list's places to the row of each root.
  absl::Status Walk(const World& world, Walker& walker, uint64_t first,
                    std::span<const NodeId> roots, ThreadScratch& bench, Block& block) const {
    constexpr uint64_t kWorkToStart = 16;
    std::array<NodeId, kBlock> own_roots{};
    std::ranges::transform(roots, own_roots.begin(),
                           [&](NodeId root) { return world.NodeOf(root); });
    std::array<double, 2>& sums = block.sums.emplace_back();
    size_t i = 0;
    const auto keep = [&](std::span<const Sample> samples) {
      for (const Sample& sample : samples) {
        for (const SeedId seed : sample.seeds)
          bench.rows[i].push_back(world.offset + world.places.PlaceOf(seed));
        const double value = sample.seeds.empty() ? 0 : WorthOf(world, roots[i]);
        sums = {sums[0] + value, sums[1] + value * value};
        ++i;
      }
      return CheckStop(execution_.stop);
    };
    if (stop_at_) walker.ResetLanes();
    const uint64_t steps_before = walker.steps_taken();
    RETURN_IF_ERROR(walker.Draw(SubKey(key_, block.sums.size()), first, first + roots.size(),
                                {.ranked = result_.ranked,
                                 .stop_at = stop_at_ ? &*stop_at_ : nullptr,
                                 .only = &world.seeds,
                                 .roots = std::span(own_roots).first(roots.size()),
                                 .stop = &execution_.stop},
                                keep));
    const Model& model = world.sampler.model();
    const bool slow_steps = (result_.ranked && model.adoption == Adoption::kArrival) ||
                            model.switching_exponent.has_value();
    block.work +=
        (slow_steps ? 4 : 1) * (walker.steps_taken() - steps_before) + kWorkToStart * roots.size();
    return absl::OkStatus();
  }

  absl::Status Fill(uint64_t first, uint64_t count, ThreadScratch& bench, Block& block) const {
    if (bench.walkers.empty()) {
      bench.visited = PageArray<uint64_t>(roots_.size());
      for (const World& world : worlds_)
        bench.walkers.emplace_back(world.sampler, bench.visited.span(), execution_.memory);
    }
    std::array<NodeId, kBlock> roots{};
    for (uint64_t i = 0; i < count; ++i) {
      const Pick pick = Dice(SubKey(SubKey(key_, 0), first + i)).Among(roots_.size());
      roots[i] = static_cast<NodeId>(Resolve(roots_.data(), pick.slot, pick.coin));
      bench.rows[i].clear();
    }
    auto walker = bench.walkers.begin();
    for (const World& world : worlds_)
      RETURN_IF_ERROR(Walk(world, *walker++, first, std::span(roots).first(count), bench, block));
    for (uint64_t i = 0; i < count; ++i) {
      const std::vector<uint32_t>& row = bench.rows[i];
      if (row.empty()) continue;
      const auto stop = stop_at_ ? std::ranges::find(row, result_.stop_place) : row.end();
      PackedLists& rows = stop == row.end() ? block.rows : block.cut_rows;
      rows.items.insert(rows.items.end(), row.begin(), stop == row.end() ? stop : stop + 1);
      rows.starts.push_back(rows.items.size());
      for (size_t world = 0; world < worlds_.size() && result_.separate; ++world)
        block.worths.push_back(static_cast<float>(WorthOf(worlds_[world], roots[i])));
    }
    block.memory = Reservation(execution_.memory);
    return block.memory.Grow(
        8 * (block.rows.items.size() + block.cut_rows.items.size() + block.worths.size() +
             2 * (block.rows.size() + block.cut_rows.size())),
        kJointPurpose);
  }

  absl::Status Grow(uint64_t size) {
    const uint64_t more = size - result_.samples;
    const uint64_t each = more < 4 * kBlock ? kSmallBlock : kBlock;
    std::vector<Block> blocks((more + each - 1) / each);
    std::atomic<bool> failed = false;  // which leaves a walker unusable
    tbb::parallel_for(size_t{0}, blocks.size(), [&](size_t i) {
      if (!failed)
        blocks[i].status = Fill(result_.samples + i * each, each, benches_.local(), blocks[i]);
      if (!blocks[i].status.ok()) failed = true;
    });
    for (const Block& block : blocks) RETURN_IF_ERROR(block.status);
    for (Block& block : blocks) {
      RETURN_IF_ERROR(result_.memory.Grow(block.memory.bytes(), kJointPurpose));
      Append(block.rows, result_.rows);
      Append(block.cut_rows, result_.cut_rows);
      result_.worths.insert(result_.worths.end(), block.worths.begin(), block.worths.end());
      for (size_t i = 0; i < sums_.size(); ++i)
        sums_[i] = {sums_[i][0] + block.sums[i][0], sums_[i][1] + block.sums[i][1]};
      work_ += block.work;
      block = {};
    }
    result_.samples += each * blocks.size();
    if (execution_.observer.on_samples)
      execution_.observer.on_samples(each * blocks.size() * worlds_.size());
    return absl::OkStatus();
  }

  const ExecutionContext& execution_;
  const uint64_t key_;
  Reservation scratch_;
  std::map<const char*, NodeMatch> matches_;  // by the graph's ids, which its views share
  std::vector<World> worlds_;
  std::vector<double> shares_;  // for each node, summed over the worlds
  PageArray<AliasEntry> roots_;
  std::optional<SeedSet> stop_at_;
  uint64_t work_ = 0;  // of this GrowWithin()
  tbb::enumerable_thread_specific<ThreadScratch> benches_;
  std::vector<std::array<double, 2>>
      sums_;  // for each list: of the worths that it reaches, and their squares
  JointSample result_;
};

}  // namespace

absl::StatusOr<JointSample> SampleJointly(std::span<const SeedList> lists, bool separate,
                                          double precision, uint64_t seed,
                                          const ExecutionContext& execution) {
  return SampleJointlyWithin(WorkAllowed(lists, precision), lists, separate, precision, seed,
                             execution);
}

absl::StatusOr<JointSample> SampleJointlyWithin(double work, std::span<const SeedList> lists,
                                                bool separate, double precision, uint64_t seed,
                                                const ExecutionContext& execution) {
  JointSampler sampler(separate, seed, execution);
  RETURN_IF_ERROR(sampler.Prepare(lists));
  return std::move(sampler).Run(precision, work);
}

}  // namespace trueseed

#include "server/sampling/world_builder.h"

#include <algorithm>
#include <bit>
#include <cstring>
#include <utility>

namespace trueseed {
namespace {

constexpr std::string_view kDrawingWorlds = "drawing whole worlds";
constexpr int kMostArcSweeps = 48;   // a longer chain of live edges is left to the search
constexpr double kSureMiss = 0.001;  // of the core, by all the candidates upstream together
constexpr size_t kPivotRivals = 32;
constexpr uint32_t kPlainGiant = 1 << 13;  // nodes. No larger one is looked for

// Marks all that marked nodes lead to, from the end `kFrom` of an arc to the end `kTo`. Leaves in
// `open` the `count` arcs that end unmarked, or returns false.
template <uint32_t LiveArc::* kFrom, uint32_t LiveArc::* kTo>
bool SweepArcs(std::span<const LiveArc> arcs, uint8_t* marks, LiveArc* open, size_t& count) {
  for (int sweep = 0; sweep < kMostArcSweeps; ++sweep) {
    size_t kept = 0;
    for (const LiveArc arc : arcs) {
      const uint8_t mark = marks[arc.*kTo] |= marks[arc.*kFrom];
      open[kept] = arc;
      kept += mark ^ 1U;
    }
    count = kept;
    if (kept == arcs.size()) return true;
    arcs = {open, kept};
  }
  return false;
}

// Of 64 bytes that are 0 or 1.
uint64_t PackMarks(const uint8_t* marks) {
  uint64_t bits = 0;
  for (size_t byte = 0; byte < 8; ++byte) {
    uint64_t eight = 0;
    std::memcpy(&eight, marks + 8 * byte, 8);
    bits |= (eight * 0x0102040810204080 >> 56) << (8 * byte);
  }
  return bits;
}

template <typename Visit>
void ForEachMarked(uint64_t bits, size_t block, Visit visit) {
  for (; bits != 0; bits &= bits - 1)
    visit(static_cast<NodeId>(64 * block + std::countr_zero(bits)));
}

uint64_t TallyUnits(double share) {
  return static_cast<uint64_t>(static_cast<int64_t>(share * WorldTally::kUnits)) + 1;
}

}  // namespace

absl::Status WorldBuilder::Hold(uint64_t& held, uint64_t bytes) {
  if (bytes <= held) return absl::OkStatus();
  RETURN_IF_ERROR(memory_.Grow(bytes - held, kDrawingWorlds));
  held = bytes;
  return absl::OkStatus();
}

absl::Status WorldBuilder::DrawArcs(uint64_t key) {
  const Graph& graph = sampler_.graph();
  const LiveEdges& live = sampler_.live_edges();
  const NodeId nodes = graph.node_count();
  const size_t padded = (size_t{nodes} / 64 + 1) * 64;
  const NodeId* const sources = graph.arrays().sources.data();
  const AliasEntry* const aliases = live.per_edge() ? live.aliases() : nullptr;
  size_t count = 0;
  const auto make_room = [&](size_t more) {
    const size_t size = (count + more) * 5 / 4 + 1024;
    RETURN_IF_ERROR(Hold(held_for_arcs_, 2 * size * sizeof(LiveArc) + 2 * padded));
    arcs_.reserve(size);
    arcs_.resize(size);
    return absl::OkStatus();
  };
  for (NodeId node = 0; node < nodes && count < kMostWork; ++node) {
    if (count + LiveEdges::kMostDraws > arcs_.size())
      RETURN_IF_ERROR(make_room(LiveEdges::kMostDraws));
    const EdgeId first = graph.first_edge(node);
    const uint64_t degree = graph.in_degree(node);
    if (degree == 0) continue;
    const size_t row = aliases != nullptr ? node : degree;
    Dice dice(SubKey(key, node));
    const uint64_t word = dice.Next();
    const auto draw = [&] {
      const Pick pick = dice.Among(degree);
      const EdgeId edge = first + pick.slot;
      return LiveArc{sources[aliases != nullptr ? Resolve(aliases, edge, pick.coin) : edge], node};
    };
    if (const int draws = live.cuts()[row].Count(word); draws < LiveEdges::Cuts::kMany) {
      // Writing three draws and keeping some costs less than one mispredicted branch.
      for (size_t i = 0; i + 1 < LiveEdges::Cuts::kMany; ++i) arcs_[count + i] = draw();
      count += draws;
    } else if (live.cuts()[row].IsPoisson()) {
      live.ForEachDraw(row, word, [&] { arcs_[count++] = draw(); });
    } else {
      live.Draw(node, Dice(SubKey(key, node)), EdgeOrder::kAny, scratch_);
      if (count + scratch_.edges.size() > arcs_.size())
        RETURN_IF_ERROR(make_room(scratch_.edges.size()));
      for (const EdgeId edge : scratch_.edges) arcs_[count++] = {sources[edge], node};
    }
  }
  arc_count_ = count;
  rest_.reserve(arcs_.size());
  rest_.resize(arcs_.size());
  upstream_.assign(padded, 0);
  downstream_.assign(padded, 0);
  return absl::OkStatus();
}

absl::Status WorldBuilder::FindComponents(uint32_t nodes, std::span<const LiveArc> arcs) {
  RETURN_IF_ERROR(
      Hold(held_for_search_, nodes * (StrongComponents::kBytesPerNode + 3 * sizeof(NodeId)) +
                                 arcs.size() * (StrongComponents::kBytesPerArc + 4)));
  components_.Find(nodes, arcs);
  return absl::OkStatus();
}

// Marks the nodes by the component of `pivot`. Returns its size, or 0 if the sweeps gave up.
uint32_t WorldBuilder::SweepFrom(NodeId pivot) {
  upstream_[pivot] = downstream_[pivot] = 1;
  if (!SweepArcs<&LiveArc::target, &LiveArc::source>(arcs(), upstream_.data(), rest_.data(),
                                                     rest_count_) ||
      !SweepArcs<&LiveArc::source, &LiveArc::target>(arcs(), downstream_.data(), rest_.data(),
                                                     rest_count_)) {
    return 0;
  }
  uint32_t size = 0;
  for (size_t node = 0; node < upstream_.size(); ++node)
    size += upstream_[node] & downstream_[node];
  return size;
}

// Marks the nodes by the largest component, and returns its size.
absl::StatusOr<uint32_t> WorldBuilder::SearchWhole() {
  RETURN_IF_ERROR(FindComponents(sampler_.graph().node_count(), arcs()));
  uint32_t core = 0;
  for (uint32_t number = 0; number < components_.count(); ++number) {
    if (components_.members(number).size() > components_.members(core).size()) core = number;
  }
  std::ranges::fill(upstream_, 0);
  std::ranges::fill(downstream_, 0);
  // A component's first member stands for it until the marks are spread to the others.
  const auto leader = [&](uint32_t number) { return components_.members(number)[0]; };
  upstream_[leader(core)] = downstream_[leader(core)] = 1;
  for (uint32_t number = core + 1; number-- > 0;) {
    if (downstream_[leader(number)] == 0) continue;
    for (const NodeId node : components_.members(number)) {
      downstream_[node] = 1;
      for (const NodeId next : components_.successors(node))
        downstream_[leader(components_.of(next))] = 1;
    }
  }
  for (uint32_t number = core; number < components_.count(); ++number) {
    uint8_t mark = upstream_[leader(number)];
    for (const NodeId node : components_.members(number)) {
      for (const NodeId next : components_.successors(node)) mark |= upstream_[next];
    }
    for (const NodeId node : components_.members(number)) upstream_[node] = mark;
  }
  rest_count_ = 0;
  for (const LiveArc arc : arcs()) {
    if (downstream_[arc.target] == 0) rest_[rest_count_++] = arc;
  }
  return static_cast<uint32_t>(components_.members(core).size());
}

// Nodes are numbered by falling out-degree, so the first are well connected on that side.
NodeId WorldBuilder::BestPivot(absl::FunctionRef<bool(NodeId)> is_eligible) const {
  const Graph& graph = sampler_.graph();
  NodeId pivot = 0;
  size_t rivals = 0;
  for (NodeId node = 0; node < graph.node_count() && rivals < kPivotRivals; ++node) {
    if (!is_eligible(node)) continue;
    if (rivals++ == 0 || graph.in_degree(node) > graph.in_degree(pivot)) pivot = node;
  }
  return pivot;
}

absl::StatusOr<Giant> WorldBuilder::Survey(uint64_t key) {
  const Graph& graph = sampler_.graph();
  RETURN_IF_ERROR(DrawArcs(key));
  Giant giant = {.work = graph.node_count() + arc_count_};
  if (giant.work > kMostWork / 2) return giant;
  if (graph.node_count() >= kPlainGiant)
    giant.size = SweepFrom(BestPivot([](NodeId /*node*/) { return true; }));
  if (giant.size < kPlainGiant) {
    ASSIGN_OR_RETURN(giant.size, SearchWhole());
  }
  giant.pivot = BestPivot([&](NodeId node) { return (upstream_[node] & downstream_[node]) != 0; });
  double upstream = 0;
  double reach = 0;
  for (NodeId node = 0; node < graph.node_count(); ++node) {
    upstream += upstream_[node];
    reach += downstream_[node] * graph.weight(node);
  }
  giant.volume = upstream * reach / graph.total_weight();
  return giant;
}

// Fills in the blocks, and tallies all but the linked nodes' local reach.
void WorldBuilder::MarkNodes(WholeWorld& world, std::span<uint64_t> tally) {
  const Graph& graph = sampler_.graph();
  double miss = 1;
  for (NodeId node = 0; node < graph.node_count() && miss > kSureMiss; ++node) {
    if (upstream_[node] != 0 && graph.is_candidate(node)) miss *= 1 - sampler_.model().acceptance;
  }
  world.keeps_downstream_ = miss > kSureMiss;
  if (world.keeps_downstream_) {
    rest_count_ = 0;
    for (const LiveArc arc : arcs()) {
      if ((upstream_[arc.source] & downstream_[arc.target]) == 0) rest_[rest_count_++] = arc;
    }
  }
  for (const LiveArc arc : std::span(rest_).first(rest_count_)) {
    world.blocks_[arc.source / 64].linked |= uint64_t{1} << (arc.source % 64);
    world.blocks_[arc.target / 64].linked |= uint64_t{1} << (arc.target % 64);
  }
  linked_.clear();
  const double unit = 1 / graph.total_weight();
  const bool weighted = !graph.arrays().weights.empty();
  double reach = 0;
  for (size_t number = 0; number < world.blocks_.size(); ++number) {
    WholeWorld::Block& block = world.blocks_[number];
    block.upstream = PackMarks(&upstream_[64 * number]);
    block.downstream = PackMarks(&downstream_[64 * number]);
    block.linked_before = static_cast<uint32_t>(linked_.size());
    ForEachMarked(block.linked, number, [&](NodeId node) { linked_.push_back(node); });
    if (weighted) {
      ForEachMarked(block.downstream, number, [&](NodeId node) { reach += graph.weight(node); });
    } else {
      reach += std::popcount(block.downstream);
    }
  }
  world.core_reach_ = reach * unit;

  // Each node that is not settled by the core gets its own weight here, and the rest in Condense().
  const uint64_t settled = world.keeps_downstream_ ? 0 : 1;
  const uint8_t* const upstream = upstream_.data();
  const uint8_t* const downstream = downstream_.data();
  const auto tally_all = [&, nodes = size_t{graph.node_count()}](auto own) {
    for (size_t node = 0; node < nodes; ++node) {
      tally[node] += (uint64_t{upstream[node]} << WorldTally::kCoreShift) +
                     (own(node) & ((downstream[node] & settled) - 1));
    }
  };
  if (weighted) {
    tally_all([&](size_t node) { return TallyUnits(graph.arrays().weights[node] * unit); });
  } else {
    tally_all([units = TallyUnits(unit)](size_t /*node*/) { return units; });
  }
}

absl::Status WorldBuilder::Condense(WholeWorld& world, std::span<uint64_t> tally) {
  const Graph& graph = sampler_.graph();
  const std::span<LiveArc> rest = std::span(rest_).first(rest_count_);
  for (LiveArc& arc : rest) arc = {world.LinkedBefore(arc.source), world.LinkedBefore(arc.target)};
  RETURN_IF_ERROR(FindComponents(static_cast<uint32_t>(linked_.size()), rest));
  const uint32_t count = components_.count();
  RETURN_IF_ERROR(world.memory_.Grow(
      (linked_.size() + rest.size()) * sizeof(uint32_t) + count * sizeof(WholeWorld::Component),
      kDrawingWorlds));
  world.component_of_.resize(linked_.size());
  world.components_.resize(size_t{count} + 1);
  world.children_.resize(rest.size() + WholeWorld::kSpareChildren);
  world.is_downstream_.resize(world.keeps_downstream_ ? count : 0);
  bounds_.resize(count);
  parents_.assign(count, count);
  const double unit = 1 / graph.total_weight();
  uint32_t children = 0;
  for (uint32_t number = 0; number < count; ++number) {
    const uint32_t first_child = children;
    double weight = 0;
    double below = 0;  // counts a component once for each path to it
    for (const uint32_t member : components_.members(number)) {
      weight += graph.weight(linked_[member]);
      for (const uint32_t next : components_.successors(member)) {
        const uint32_t child = components_.of(next);
        if (child == number || std::exchange(parents_[child], number) == number) continue;
        world.children_[children++] = child;
        below += bounds_[child];
      }
    }
    world.components_[number] = {first_child, static_cast<float>(weight * unit), 1};
    bounds_[number] = static_cast<float>(std::min(1.0, weight * unit + below));
    if (world.keeps_downstream_)
      world.is_downstream_[number] = downstream_[linked_[components_.members(number)[0]]] != 0;
  }
  world.components_[count].first_child = children;
  for (uint32_t place = 0; place < linked_.size(); ++place) {
    const NodeId node = linked_[place];
    const uint32_t number = world.component_of_[place] = components_.of(place);
    tally[node] += TallyUnits(std::max(0.0, bounds_[number] - graph.weight(node) * unit));
  }
  return absl::OkStatus();
}

absl::StatusOr<WholeWorld> WorldBuilder::Draw(uint64_t key, const Giant& giant,
                                              std::span<uint64_t> tally) {
  RETURN_IF_ERROR(DrawArcs(key));
  if (SweepFrom(giant.pivot) <= giant.size / 3) RETURN_IF_ERROR(SearchWhole().status());
  WholeWorld world;
  world.memory_ = Reservation(budget_);
  const size_t blocks = upstream_.size() / 64;
  RETURN_IF_ERROR(world.memory_.Grow(blocks * sizeof(WholeWorld::Block), kDrawingWorlds));
  world.blocks_.resize(blocks);
  MarkNodes(world, tally);
  RETURN_IF_ERROR(Condense(world, tally));
  return world;
}

}  // namespace trueseed

#include "server/sampling/walker.h"

#include <algorithm>
#include <bit>

#include "server/base/limits.h"

namespace trueseed {
namespace {

constexpr size_t kTile = 128;  // visits expanded at once; their misses must stay in the L1 cache
constexpr size_t kTargetQueue = 1 << 18;
constexpr size_t kShortDraws = LiveEdges::Cuts::kMany - 1;

}  // namespace

template <typename T>
absl::Status Walker::MakeRoom(PageArray<T>& array, size_t used, size_t needed) {
  if (needed <= array.size()) return absl::OkStatus();
  const size_t size = std::bit_ceil(needed);
  RETURN_IF_ERROR(memory_.Grow(size * sizeof(T), "walking the graph"));
  PageArray<T> larger(size);
  std::copy_n(array.data(), used, larger.data());
  memory_.Release(array.bytes());
  array = std::move(larger);
  return absl::OkStatus();
}

absl::Status Walker::Draw(uint64_t stream_key, uint64_t first, uint64_t last,
                          const WalkOptions& options, Visitor visit) {
  const bool by_arrival = options.ranked && sampler_.model().adoption == Adoption::kArrival;
  while (first < last) {
    const auto lanes = static_cast<int>(std::min<uint64_t>(lanes_, last - first));
    for (int lane = 0; lane < lanes; ++lane) keys_[lane] = SubKey(stream_key, first++);
    stopped_ = 0;
    queued_ = 0;
    RETURN_IF_ERROR(by_arrival ? WalkByArrival(lanes, options) : WalkBreadthFirst(lanes, options));
    lanes_ = static_cast<int>(
        std::clamp<size_t>(kTargetQueue * lanes / queued_, 1, std::min(kLanes, 2 * lanes_)));
    RETURN_IF_ERROR(Collect(lanes, options));
    RETURN_IF_ERROR(visit(std::span(samples_).first(lanes)));
  }
  return absl::OkStatus();
}

absl::Status Walker::WalkBreadthFirst(int lanes, const WalkOptions& options) {
  const Model& model = sampler_.model();
  const bool wave = options.ranked && model.adoption == Adoption::kWave;
  const bool shuffled = options.ranked && model.adoption == Adoption::kDistance;
  const EdgeOrder order = wave ? EdgeOrder::kWave : EdgeOrder::kAny;
  const auto admit = [&] {
    RETURN_IF_ERROR(MakeRoom(queue_, queued_, queued_ + step_count_));
    options.stop_at == nullptr ? Admit<false>(nullptr) : Admit<true>(options.stop_at);
    return absl::OkStatus();
  };

  RETURN_IF_ERROR(MakeRoom(steps_, 0, kTile * kShortDraws));
  step_count_ = lanes;
  for (uint32_t lane = 0; lane < step_count_; ++lane) {
    steps_[lane] = {0, sampler_.Root(keys_[lane]), lane};
  }
  RETURN_IF_ERROR(admit());

  size_t next = 0;
  for (int hops = 0; next < queued_ && hops < model.max_hops.value_or(INT32_MAX); ++hops) {
    const size_t level_end = queued_;
    const uint64_t stopped_before = stopped_;  // a level that will be shuffled must be whole
    while (next < level_end) {
      const auto tile = queue_.span().subspan(next, std::min(kTile, level_end - next));
      next += tile.size();
      const uint64_t stopped = shuffled ? stopped_before : stopped_;
      RETURN_IF_ERROR(sampler_.live_edges().per_edge() ? ChooseEdges<true>(tile, order, stopped)
                                                       : ChooseEdges<false>(tile, order, stopped));
      ReadSources();
      RETURN_IF_ERROR(admit());
    }
    if (shuffled) ShuffleLevel(level_end, hops);
  }
  return absl::OkStatus();
}

template <bool kPerEdge>
absl::Status Walker::ChooseEdges(std::span<const Visit> tile, EdgeOrder order, uint64_t stopped) {
  const LiveEdges& live = sampler_.live_edges();
  const EdgeId* const offsets = sampler_.graph().arrays().row_offsets.data();
  const LiveEdges::Cuts* const cuts = live.cuts();
  const int short_limit = live.short_limit(order);
  Step* out = steps_.data();
  for (const auto [node, lane] : tile) {
    const EdgeId first = offsets[node];
    const uint64_t degree = offsets[node + 1] - first;
    const uint64_t key = SubKey(keys_[lane], node);
    Dice dice(key);
    const int walking = static_cast<int>(stopped >> lane & 1) - 1;
    const int count = cuts[kPerEdge ? node : degree].Count(dice.Next()) & walking;
    if (count > short_limit) [[unlikely]] {
      live.Draw(node, Dice(key), order, scratch_);
      const size_t used = out - steps_.data();
      RETURN_IF_ERROR(MakeRoom(steps_, used, used + scratch_.edges.size() + kTile * kShortDraws));
      out = steps_.data() + used;
      for (const EdgeId edge : scratch_.edges) *out++ = {edge, 0, lane};
      continue;
    }
    // Writing three draws and keeping `count` costs less than one mispredicted branch.
    for (size_t draw = 0; draw < kShortDraws; ++draw) {
      const Pick pick = dice.Among(degree);
      out[draw] = {first + pick.slot, kPerEdge ? pick.coin : 0, lane};
    }
    out += count;
  }
  step_count_ = out - steps_.data();
  return absl::OkStatus();
}

void Walker::ReadSources() {
  const std::span<Step> steps = steps_.span().first(step_count_);
  const Graph::Arrays& arrays = sampler_.graph().arrays();
  const NodeId* const sources = arrays.sources.data();
  const LiveEdges& live = sampler_.live_edges();
  if (live.per_edge()) {
    for (const Step& step : steps) __builtin_prefetch(live.aliases() + step.edge);
    for (Step& step : steps) step.edge = Resolve(live.aliases(), step.edge, step.coin);
  }
  for (const Step& step : steps) __builtin_prefetch(sources + step.edge);
  for (Step& step : steps) {
    const NodeId source = sources[step.edge];
    step.coin = source;
    __builtin_prefetch(visited_.data() + source);
    __builtin_prefetch(arrays.row_offsets.data() + source);
    if (live.per_edge()) __builtin_prefetch(live.cuts() + source);
  }
}

template <bool kStops>
void Walker::Admit(const SeedSet* stop_at) {
  uint64_t* const visited = visited_.data();
  Visit* out = queue_.data() + queued_;
  for (const Step& step : steps_.span().first(step_count_)) {
    const Visit visit = {step.coin, step.lane};
    const uint64_t before = visited[visit.node];
    visited[visit.node] = before | uint64_t{1} << visit.lane;
    *out = visit;
    out += ~before >> visit.lane & 1;
    if constexpr (kStops) {
      if (stop_at->users.Contains(visit.node)) [[unlikely]] {
        NoteIfStop(visit, *stop_at);
      }
    }
  }
  queued_ = out - queue_.data();
}

void Walker::NoteIfStop(Visit visit, const SeedSet& stop_at) {
  bool stops = sampler_.users_are_seeds();
  if (!stops) {
    std::array<SeedId, kMaxImpressions> buffer{};
    stops = std::ranges::any_of(sampler_.Impressions(keys_[visit.lane], visit.node, buffer.data()),
                                [&](SeedId seed) { return stop_at.seeds.Contains(seed); });
  }
  stopped_ |= static_cast<uint64_t>(stops) << visit.lane;
}

// Children follow the order of their parents, so each lane's part of a level is contiguous.
void Walker::ShuffleLevel(size_t begin, int level) {
  while (begin < queued_) {
    const uint32_t lane = queue_[begin].lane;
    size_t end = begin + 1;
    while (end < queued_ && queue_[end].lane == lane) ++end;
    Dice(PurposeKey(keys_[lane], Purpose::kOrder, level))
        .Shuffle(queue_.span().subspan(begin, end - begin));
    begin = end;
  }
}

// Exponential delays have no memory, so Dijkstra's next edge is a uniform choice among those still
// under way. That gives the order of arrival with no times and no heap.
absl::Status Walker::WalkByArrival(int lanes, const WalkOptions& options) {
  const Graph& graph = sampler_.graph();
  for (uint32_t lane = 0; lane < static_cast<uint32_t>(lanes); ++lane) {
    const uint64_t bit = uint64_t{1} << lane;
    Dice dice(PurposeKey(keys_[lane], Purpose::kOrder));
    RETURN_IF_ERROR(MakeRoom(listed_, 0, 1));
    listed_[0] = sampler_.Root(keys_[lane]);  // the sources of edges under way, until Collect()
    for (size_t under_way = 1; under_way > 0 && (stopped_ & bit) == 0;) {
      NodeId& chosen = listed_[dice.Among(under_way).slot];
      const NodeId node = std::exchange(chosen, listed_[--under_way]);
      if ((visited_[node] & bit) != 0) continue;
      visited_[node] |= bit;
      RETURN_IF_ERROR(MakeRoom(queue_, queued_, queued_ + 1));
      queue_[queued_++] = {node, lane};
      if (options.stop_at != nullptr && options.stop_at->users.Contains(node)) {
        NoteIfStop({node, lane}, *options.stop_at);
      }
      sampler_.live_edges().Draw(node, Dice(SubKey(keys_[lane], node)), EdgeOrder::kDistinct,
                                 scratch_);
      RETURN_IF_ERROR(MakeRoom(listed_, under_way, under_way + scratch_.edges.size()));
      for (const EdgeId edge : scratch_.edges) listed_[under_way++] = graph.source(edge);
    }
  }
  return absl::OkStatus();
}

// Clears the visited bits, and moves the visits to be listed to the front of the queue.
size_t Walker::KeepListed(const WalkOptions& options) {
  const std::span<Visit> visits = queue_.span().first(queued_);
  uint64_t* const visited = visited_.data();
  for (const Visit visit : visits) visited[visit.node] = 0;
  const IdSet* const wanted =
      options.only != nullptr ? &options.only->users : sampler_.candidates();
  if (wanted == nullptr) return queued_;
  size_t kept = 0;
  for (const Visit visit : visits) {
    visits[kept] = visit;
    kept += static_cast<size_t>(wanted->Contains(visit.node));
  }
  return kept;
}

absl::Status Walker::Collect(int lanes, const WalkOptions& options) {
  const std::span<const Visit> visits = queue_.span().first(KeepListed(options));
  const size_t copies = sampler_.model().max_impressions;
  RETURN_IF_ERROR(MakeRoom(listed_, 0, visits.size() * copies));
  std::array<uint32_t, kLanes> sizes{};
  for (const Visit visit : visits) ++sizes[visit.lane];
  std::array<SeedId*, kLanes + 1> begins{listed_.data()};
  for (int lane = 0; lane < lanes; ++lane) begins[lane + 1] = begins[lane] + sizes[lane] * copies;
  auto ends = begins;
  if (sampler_.users_are_seeds()) {
    for (const Visit visit : visits) *ends[visit.lane]++ = visit.node;
  } else {
    for (const auto [user, lane] : visits) {
      for (const SeedId seed : sampler_.Impressions(keys_[lane], user, ends[lane])) {
        if (options.only == nullptr || options.only->seeds.Contains(seed)) *ends[lane]++ = seed;
      }
    }
  }
  for (int lane = 0; lane < lanes; ++lane) {
    samples_[lane] = {{begins[lane], ends[lane]}, (stopped_ >> lane & 1) != 0};
  }
  return absl::OkStatus();
}

}  // namespace trueseed

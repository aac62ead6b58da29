#include "server/sampling/walker.h"

#include <algorithm>
#include <bit>

#include "server/base/limits.h"

namespace trueseed {
namespace {

constexpr size_t kLargestTile = 64;
constexpr size_t kSmallestTile = 12;
constexpr NodeId kLargeGraph = 1 << 18;  // from here on the visited bits outgrow the cache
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
    if (options.roots.empty()) {
      sampler_.tables().Begin(stream_key, first, options.even_roots,
                              std::span(starts_).first(lanes));
    } else {
      const auto roots = options.roots.last(last - first);
      for (int i = 0; i < lanes; ++i) starts_[i] = {roots[i], 0, SubKey(stream_key, first + i)};
    }
    first += lanes;
    stopped_ = 0;
    queued_ = 0;
    next_poll_ = kTargetQueue;
    const bool guide = options.guide != nullptr;
    const bool ahead = options.lookahead != nullptr;
    in_table_ = !by_arrival && !guide && !ahead && sampler_.graph().node_count() >= kLargeGraph;
    if (in_table_ && !table_) table_ = std::make_unique<VisitTable>();
    RETURN_IF_ERROR(by_arrival ? WalkByArrival(lanes, options)
                    : guide    ? WalkGuided(lanes, options)
                    : ahead    ? WalkLookingAhead(lanes, options)
                               : WalkBreadthFirst(lanes, options));
    visits_ += queued_;
    lanes_ = static_cast<int>(
        std::clamp<size_t>(kTargetQueue * lanes / queued_, 1, std::min(kLanes, 2 * lanes_)));
    steps_taken_ += queued_;
    RETURN_IF_ERROR(Collect(lanes, options));
    RETURN_IF_ERROR(visit(std::span(samples_).first(lanes)));
  }
  return absl::OkStatus();
}

absl::Status Walker::PollStop(const WalkOptions& options) {
  next_poll_ = queued_ + kTargetQueue;
  return options.stop == nullptr ? absl::OkStatus() : CheckStop(*options.stop);
}

absl::Status Walker::WalkBreadthFirst(int lanes, const WalkOptions& options) {
  const Model& model = sampler_.model();
  const bool wave = options.ranked && model.adoption == Adoption::kWave;
  const bool shuffled = options.ranked && model.adoption == Adoption::kDistance;
  const EdgeOrder order = wave ? EdgeOrder::kWave : EdgeOrder::kAny;
  const bool per_edge = sampler_.live_edges().per_edge();

  RETURN_IF_ERROR(MakeRoom(queue_, 0, kLanes));
  for (uint32_t lane = 0; lane < static_cast<uint32_t>(lanes); ++lane) {
    const Visit root = queue_[queued_++] = {starts_[lane].root, lane};
    sampler_.rows().Prefetch(root.node);
    in_table_ ? table_->Insert(root) : bits_.Insert(root);
    if (options.stop_at != nullptr && options.stop_at->users.Contains(root.node))
      NoteIfStop(root, *options.stop_at);
  }

  // Where levels matter the pipeline drains after each. Otherwise the whole walk is one stretch.
  const bool by_level = shuffled || model.max_hops.has_value();
  Steps* chosen = steps_.data();
  Steps* earlier = chosen + 1;
  size_t next = 0;
  for (int hops = 0; next < queued_ && hops < model.max_hops.value_or(INT32_MAX); ++hops) {
    const size_t level_end = by_level ? queued_ : SIZE_MAX;
    const uint64_t stopped_before = stopped_;  // a level that will be shuffled must be whole
    for (size_t waiting = 0;
         (waiting = std::min(level_end, queued_) - next) + earlier->count > 0;) {
      // A third of the work waits for rows, a third for sources, and a third is being done.
      const size_t third = std::clamp((waiting + earlier->count) / 3, kSmallestTile, kLargestTile);
      const size_t end = next + std::min(prefetches_ ? third : kLargestTile, waiting);
      const uint64_t stopped = shuffled ? stopped_before : stopped_;
      RETURN_IF_ERROR(per_edge ? ChooseEdges<true>(next, end, order, stopped, *chosen)
                               : ChooseEdges<false>(next, end, order, stopped, *chosen));
      // In the cache there is nothing to wait for, so a tile is followed at once.
      RETURN_IF_ERROR(Follow(prefetches_ ? *earlier : *chosen, options));
      std::swap(chosen, earlier);
      if (queued_ >= next_poll_) [[unlikely]]
        RETURN_IF_ERROR(PollStop(options));
    }
    if (shuffled) ShuffleLevel(level_end, hops);
  }
  return absl::OkStatus();
}

template <bool kPerEdge>
absl::Status Walker::ChooseEdges(size_t& next, size_t end, EdgeOrder order, uint64_t stopped,
                                 Steps& steps) {
  constexpr size_t kTileRoom = kLargestTile * kShortDraws;
  const LiveEdges& live = sampler_.live_edges();
  const Graph::Arrays& arrays = sampler_.graph().arrays();
  const RowIndex& rows = sampler_.rows();
  const LiveEdges::Cuts* const cuts = live.cuts();
  const int short_limit = live.short_limit(order);
  const bool batch_long_rows = short_limit == kShortDraws;
  constexpr size_t kSpareRoom = 2 * kTileRoom + LiveEdges::kMostDraws;
  if (steps.room.empty()) RETURN_IF_ERROR(MakeRoom(steps.room, 0, kSpareRoom));
  Step* out = steps.room.data();
  size_t at = next;
  while (at < end) {
    const NodeId node = queue_[at].node;
    const uint32_t lane = queue_[at++].lane;
    if ((stopped >> lane & 1) != 0) continue;
    const RowIndex::Row edges = rows[node];
    const size_t row = kPerEdge ? node : edges.size;
    const uint64_t key = SubKey(starts_[lane].key, node);
    Dice dice(key);
    const uint64_t word = dice.Next();
    const int count = cuts[row].Count(word);
    if (count > short_limit && batch_long_rows && cuts[row].IsPoisson()) {
      live.ForEachDraw(row, word, [&] {
        const Pick pick = dice.Among(edges.size);
        *out++ = {edges.first + pick.slot, kPerEdge ? pick.coin : 0, lane};
      });
      if (out >= steps.room.data() + kTileRoom) break;
      continue;
    }
    if (count > short_limit) [[unlikely]] {
      live.Draw(node, Dice(key), order, scratch_);
      const size_t used = out - steps.room.data();
      RETURN_IF_ERROR(MakeRoom(steps.room, used, used + scratch_.edges.size() + kSpareRoom));
      out = steps.room.data() + used;
      for (const EdgeId edge : scratch_.edges) *out++ = {edge, 0, lane};
      if (used + scratch_.edges.size() >= kLargestTile)
        break;  // or a walk would run far past its stop
      continue;
    }
    // Writing three draws and keeping `count` costs less than one mispredicted branch.
    for (size_t draw = 0; draw < kShortDraws; ++draw) {
      const Pick pick = dice.Among(edges.size);
      out[draw] = {edges.first + pick.slot, kPerEdge ? pick.coin : 0, lane};
    }
    out += count;
  }
  next = at;
  steps.count = out - steps.room.data();
  for (const Step& step : steps.room.span().first(prefetches_ ? steps.count : 0)) {
    __builtin_prefetch(arrays.sources.data() + step.edge);
    if (kPerEdge) __builtin_prefetch(live.aliases() + step.edge);
  }
  return absl::OkStatus();
}

// Empties `steps`, settles their edges, and makes room in the queue for all of their sources.
inline absl::StatusOr<std::span<const Walker::Step>> Walker::Take(Steps& steps) {
  const std::span<Step> taken = steps.room.span().first(std::exchange(steps.count, 0));
  if (const LiveEdges& live = sampler_.live_edges(); live.per_edge()) {
    for (Step& step : taken) {
      step.edge = Resolve(live.aliases(), step.edge, step.coin);
      __builtin_prefetch(sampler_.graph().arrays().sources.data() + step.edge);
    }
  }
  steps_taken_ += taken.size();
  const size_t needed = queued_ + taken.size();
  if (needed > queue_.size()) RETURN_IF_ERROR(MakeRoom(queue_, queued_, needed));
  return taken;
}

absl::Status Walker::Follow(Steps& steps, const WalkOptions& options) {
  ASSIGN_OR_RETURN(const std::span<const Step> taken, Take(steps));
  if (in_table_ && queued_ + taken.size() > VisitTable::kCapacity) {
    for (const Visit visit : queue_.span().first(queued_)) bits_.Insert(visit);
    in_table_ = false;
  }
  in_table_ ? Admit(taken, *table_, options) : Admit(taken, bits_, options);
  return absl::OkStatus();
}

template <typename Visited>
void Walker::Admit(std::span<const Step> steps, Visited& visited, const WalkOptions& options) {
  const Graph::Arrays& arrays = sampler_.graph().arrays();
  const NodeId* const sources = arrays.sources.data();
  const RowIndex& rows = sampler_.rows();
  const LiveEdges::Cuts* const cuts =
      sampler_.live_edges().per_edge() ? sampler_.live_edges().cuts() : nullptr;
  const bool prefetches = prefetches_;
  Visit* const arrivals = queue_.data() + queued_;
  for (size_t i = 0; i < steps.size(); ++i) {
    const NodeId node = sources[steps[i].edge];
    arrivals[i] = {node, steps[i].lane};
    if (!prefetches) continue;
    visited.Prefetch(node);
    rows.Prefetch(node);
    if (cuts != nullptr) __builtin_prefetch(cuts + node);
  }
  const SeedSet* const stop_at = options.stop_at;
  Visit* out = arrivals;
  for (const Visit visit : std::span(arrivals, steps.size())) {
    *out = visit;
    out += static_cast<size_t>(visited.Insert(visit));
    if (stop_at != nullptr && stop_at->users.Contains(visit.node)) [[unlikely]] {
      NoteIfStop(visit, *stop_at);
    }
  }
  queued_ = out - queue_.data();
}

void Walker::NoteIfStop(Visit visit, const SeedSet& stop_at) {
  bool stops = sampler_.users_are_seeds();
  if (!stops) {
    std::array<SeedId, kMaxImpressions> buffer{};
    stops = std::ranges::any_of(
        sampler_.Impressions(starts_[visit.lane].key, visit.node, buffer.data()),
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
    Dice(PurposeKey(starts_[lane].key, Purpose::kOrder, level))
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
    Dice dice(PurposeKey(starts_[lane].key, Purpose::kOrder));
    RETURN_IF_ERROR(MakeRoom(listed_, 0, 1));
    listed_[0] = starts_[lane].root;  // the sources of edges under way, until Collect()
    for (size_t under_way = 1; under_way > 0 && (stopped_ & bit) == 0;) {
      NodeId& chosen = listed_[dice.Among(under_way).slot];
      const NodeId node = std::exchange(chosen, listed_[--under_way]);
      if (!bits_.Insert({node, lane})) continue;
      RETURN_IF_ERROR(MakeRoom(queue_, queued_, queued_ + 1));
      queue_[queued_++] = {node, lane};
      if (queued_ >= next_poll_) [[unlikely]]
        RETURN_IF_ERROR(PollStop(options));
      if (options.stop_at != nullptr && options.stop_at->users.Contains(node)) {
        NoteIfStop({node, lane}, *options.stop_at);
      }
      sampler_.live_edges().Draw(node, Dice(SubKey(starts_[lane].key, node)), EdgeOrder::kDistinct,
                                 scratch_);
      steps_taken_ += scratch_.edges.size();
      RETURN_IF_ERROR(MakeRoom(listed_, under_way, under_way + scratch_.edges.size()));
      for (const EdgeId edge : scratch_.edges) listed_[under_way++] = graph.source(edge);
    }
  }
  return absl::OkStatus();
}

// The nodes that wait are on one stack for each rank.
absl::Status Walker::WalkGuided(int lanes, const WalkOptions& options) {
  const Graph& graph = sampler_.graph();
  const StopGuide& guide = *options.guide;
  const IdSet& stops = options.stop_at->users;
  std::array<uint32_t, StopGuide::kRanks> tops{};
  for (uint32_t lane = 0; lane < static_cast<uint32_t>(lanes); ++lane) {
    const auto [root, spare, key] = starts_[lane];
    const size_t first = queued_;  // visits count from here, so 0 is the root and ends a stack
    RETURN_IF_ERROR(MakeRoom(queue_, queued_, queued_ + 1));
    bits_.Insert(queue_[queued_++] = {root, lane});
    bool stopped = stops.Contains(root);
    uint64_t filled = 0;
    for (NodeId node = root; !stopped;) {
      sampler_.live_edges().Draw(node, Dice(SubKey(key, node)), EdgeOrder::kAny, scratch_);
      const size_t needed = queued_ + scratch_.edges.size();
      if (needed > queue_.size()) RETURN_IF_ERROR(MakeRoom(queue_, queued_, needed));
      if (needed - first > below_.size())
        RETURN_IF_ERROR(MakeRoom(below_, below_.size(), needed - first));
      for (size_t i = 0; i < scratch_.edges.size() && !stopped; ++i) {
        const NodeId source = graph.source(scratch_.edges[i]);
        // A root may be known to have a live in-edge, so it gets no coin, and all its draws count.
        if ((guide.IsStop(source) && node != root) || !bits_.Insert({source, lane})) continue;
        stopped = stops.Contains(source) || guide.Toss(key, source);
        const uint32_t rank = guide.Rank(source);
        below_[queued_ - first] = tops[rank] & -static_cast<uint32_t>(filled >> rank & 1);
        tops[rank] = queued_ - first;
        filled |= uint64_t{1} << rank;
        queue_[queued_++] = {source, lane};
      }
      if (filled == 0) break;
      if (queued_ >= next_poll_) [[unlikely]]
        RETURN_IF_ERROR(PollStop(options));
      const int rank = 63 - std::countl_zero(filled);
      node = queue_[first + tops[rank]].node;
      tops[rank] = below_[tops[rank]];
      filled ^= static_cast<uint64_t>(tops[rank] == 0) << rank;
    }
    stopped_ |= static_cast<uint64_t>(stopped) << lane;
  }
  return absl::OkStatus();
}

// Each walk runs alone, so that it knows of its end before it has drawn much more.
absl::Status Walker::WalkLookingAhead(int lanes, const WalkOptions& options) {
  const LiveEdges& live = sampler_.live_edges();
  const NodeId* const sources = sampler_.graph().arrays().sources.data();
  const SeedLookahead& lookahead = *options.lookahead;
  Steps& steps = steps_[0];
  for (uint32_t lane = 0; lane < static_cast<uint32_t>(lanes); ++lane) {
    const uint64_t key = starts_[lane].key;
    uint16_t best = SeedLookahead::kNone;  // the least place met
    bool ending = false;                   // a queued node has a live edge from the first seed
    const auto meet = [&](NodeId node) {
      const bool fresh = bits_.Insert(queue_[queued_] = {node, lane});
      queued_ += static_cast<size_t>(fresh);
      best = std::min(best, lookahead[node].place);
      if (lookahead[node].followed == 0 && fresh && !ending)
        ending = lookahead.HearsFirstSeed(node, Dice(SubKey(key, node)), scratch_);
    };
    size_t next = queued_;
    RETURN_IF_ERROR(MakeRoom(queue_, queued_, queued_ + 1));
    for (meet(starts_[lane].root); next < queued_ && best > 0;) {
      if (ending && lookahead[queue_[next].node].followed >= best) {
        ++next;
        continue;
      }
      const size_t end = std::min(queued_, next + (ending ? 1 : kSmallestTile));
      RETURN_IF_ERROR(live.per_edge() ? ChooseEdges<true>(next, end, EdgeOrder::kWave, 0, steps)
                                      : ChooseEdges<false>(next, end, EdgeOrder::kWave, 0, steps));
      ASSIGN_OR_RETURN(const std::span<const Step> taken, Take(steps));
      auto step = taken.begin();
      for (; step != taken.end() && !ending; ++step) meet(sources[step->edge]);
      for (; step != taken.end() && best > 0; ++step) {
        if (lookahead.IsOnLadder(sources[step->edge])) meet(sources[step->edge]);
      }
      if (queued_ >= next_poll_) [[unlikely]]
        RETURN_IF_ERROR(PollStop(options));
    }
    stopped_ |= static_cast<uint64_t>(best == 0) << lane;
  }
  return absl::OkStatus();
}

// Clears the visited bits, and moves the visits to be listed to the front of the queue.
size_t Walker::KeepListed(const WalkOptions& options) {
  const std::span<Visit> visits = queue_.span().first(queued_);
  if (table_) table_->Clear();
  if (!in_table_) bits_.Clear(visits);
  const IdSet* const wanted =
      options.only != nullptr ? &options.only->users : sampler_.tables().candidates();
  const uint64_t unlisted = options.ranked ? 0 : stopped_;
  if (wanted == nullptr && unlisted == 0) return queued_;
  size_t kept = 0;
  for (const Visit visit : visits) {
    visits[kept] = visit;
    kept += static_cast<size_t>(wanted == nullptr || wanted->Contains(visit.node)) &
            ~(unlisted >> visit.lane);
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
  } else if (options.all_users) {
    for (const Visit visit : visits) *ends[visit.lane]++ = static_cast<SeedId>(visit.node * copies);
  } else {
    for (const auto [user, lane] : visits) {
      for (const SeedId seed :
           sampler_.Impressions(starts_[lane].key, user, ends[lane], options.lowest_copies)) {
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

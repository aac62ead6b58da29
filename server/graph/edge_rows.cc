#include "server/graph/edge_rows.h"

#include <oneapi/tbb/blocked_range.h>
#include <oneapi/tbb/combinable.h>
#include <oneapi/tbb/parallel_for.h>

#include <algorithm>
#include <limits>
#include <numeric>

namespace trueseed {
namespace {

// An out-edge packed so that integer order is (target, listed before mirrored, value). Word is
// uint64_t with a value and uint32_t without. Values are not negative, so their bits sort as they
// do.
template <typename Word>
struct Packing {
  static constexpr bool kValued = sizeof(Word) == 8;
  static constexpr int kShift = kValued ? 32 : 0;

  static Word Pack(NodeId target, bool mirrored, float value) {
    const Word key = static_cast<Word>(target << 1 | static_cast<NodeId>(mirrored)) << kShift;
    return kValued ? key | std::bit_cast<uint32_t>(value + 0.0F) : key;  // -0 becomes 0
  }
  static NodeId Target(Word word) { return static_cast<NodeId>(word >> kShift) >> 1; }
  static bool Mirrored(Word word) { return (word >> kShift & 1) != 0; }
  static float Value(Word word) { return std::bit_cast<float>(static_cast<uint32_t>(word)); }
};

// How far ahead the scatter loops fetch the cursor, and then the place that it points to.
constexpr size_t kLookahead = 16;

template <typename Word>
class RowSorter {
  using Edge = Packing<Word>;

 public:
  RowSorter(size_t nodes, ProbabilityRule rule, const StopCheck& stop)
      : nodes_(nodes), rule_(rule), stop_(stop), starts_(nodes + 2), degrees_(nodes) {}

  absl::StatusOr<EdgeRows> Run(std::vector<EdgeBatch> batches, std::span<const NodeId> by_id) {
    RETURN_IF_ERROR(GroupBySource(std::move(batches)));
    SettleRows();
    RETURN_IF_ERROR(CheckStop(stop_));
    NumberNodes(by_id);
    RETURN_IF_ERROR(GroupByTarget());
    return std::move(rows_);
  }

 private:
  absl::Status GroupBySource(std::vector<EdgeBatch> batches) {
    for (const EdgeBatch& batch : batches) {
      RETURN_IF_ERROR(CheckStop(stop_));
      rows_.summary.listed += batch.sources.size();
      for (const NodeId source : batch.sources) ++starts_[source + 2];
      if (!batch.undirected) continue;
      for (const NodeId target : batch.targets) ++starts_[target + 2];
    }
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    out_edges_ = PageArray<Word>(starts_[nodes_ + 1]);
    for (EdgeBatch& batch : batches) {
      RETURN_IF_ERROR(CheckStop(stop_));
      Scatter(batch.sources, batch.targets, batch.values, /*mirrored=*/false);
      if (batch.undirected) Scatter(batch.targets, batch.sources, batch.values, /*mirrored=*/true);
      batch = EdgeBatch();
    }
    return absl::OkStatus();
  }

  void Scatter(std::span<const NodeId> from, std::span<const NodeId> to,
               std::span<const float> values, bool mirrored) {
    EdgeId* cursors = starts_.data() + 1;
    for (size_t i = 0; i < from.size(); ++i) {
      if (i + 2 * kLookahead < from.size()) {
        __builtin_prefetch(cursors + from[i + 2 * kLookahead]);
        __builtin_prefetch(out_edges_.data() + cursors[from[i + kLookahead]]);
      }
      out_edges_[cursors[from[i]]++] = Edge::Pack(to[i], mirrored, Edge::kValued ? values[i] : 0);
    }
  }

  void SettleRows() {
    tbb::combinable<EdgeSummary> summaries;
    tbb::parallel_for(tbb::blocked_range<size_t>(0, nodes_, 1024), [&](const auto& range) {
      if (stop_ && stop_()) return;
      EdgeSummary& summary = summaries.local();
      for (size_t source = range.begin(); source < range.end(); ++source) {
        SettleRow(static_cast<NodeId>(source), summary);
      }
    });
    summaries.combine_each([&](const EdgeSummary& summary) {
      rows_.summary.self_loops += summary.self_loops;
      rows_.summary.repeats += summary.repeats;
      rows_.summary.mirrored += summary.mirrored;
    });
  }

  // Leaves the edges that stay at the front of the row.
  void SettleRow(NodeId source, EdgeSummary& summary) {
    Word* const begin = out_edges_.data() + starts_[source];
    Word* const end = out_edges_.data() + starts_[source + 1];
    std::sort(begin, end);
    Word* kept = begin;
    for (Word* next = begin; next != end;) {
      const Word* const run = next;
      const NodeId target = Edge::Target(*run);
      const bool mirrored = Edge::Mirrored(*run);
      size_t count = 0;  // of the listed edges, or of the mirrored ones where none is listed
      for (; next != end && Edge::Target(*next) == target; ++next) {
        count += static_cast<size_t>(Edge::Mirrored(*next) == mirrored);
      }
      if (target == source) {
        summary.self_loops += count;
        continue;
      }
      const size_t staying = Merge({run, count}, kept);
      kept += staying;
      summary.mirrored += mirrored ? staying : 0;
      summary.repeats += mirrored ? 0 : count - 1;
    }
    degrees_[source] = kept - begin;
  }

  // Writes what stays of parallel edges to `out`, which is not after them, and returns its size.
  size_t Merge(std::span<const Word> parallel, Word* out) const {
    if (rule_ == ProbabilityRule::kColumn) {
      for (const Word edge : parallel) *out++ = edge;
      return parallel.size();
    }
    double sum = 0;
    if constexpr (Edge::kValued) {
      for (const Word edge : parallel) sum += Edge::Value(edge);
    }
    *out = Edge::Pack(Edge::Target(parallel[0]), false,
                      static_cast<float>(std::min<double>(sum, std::numeric_limits<float>::max())));
    return 1;
  }

  void NumberNodes(std::span<const NodeId> by_id) {
    std::vector<std::pair<uint64_t, NodeId>> order;
    order.reserve(nodes_);
    for (const NodeId node : by_id) order.emplace_back(degrees_[node], node);
    std::ranges::stable_sort(order, [](const auto& a, const auto& b) { return a.first > b.first; });
    rows_.arrival_of.reserve(nodes_);
    for (const auto& [degree, node] : order) rows_.arrival_of.push_back(node);
  }

  std::span<const Word> Row(NodeId source) const {
    return out_edges_.span().subspan(starts_[source], degrees_[source]);
  }

  // Visiting the sources in their final order leaves every row sorted.
  absl::Status GroupByTarget() {
    PageArray<EdgeId> cursors(nodes_);
    for (NodeId source = 0; source < nodes_; ++source) {
      for (const Word edge : Row(source)) ++cursors[Edge::Target(edge)];
    }
    rows_.offsets = PageArray<EdgeId>(nodes_ + 1);
    for (NodeId node = 0; node < nodes_; ++node) {
      EdgeId& cursor = cursors[rows_.arrival_of[node]];
      rows_.offsets[node + 1] = rows_.offsets[node] + std::exchange(cursor, rows_.offsets[node]);
    }
    rows_.sources = PageArray<NodeId>(rows_.offsets[nodes_]);
    if (Edge::kValued) rows_.values = PageArray<float>(rows_.sources.size());
    for (NodeId node = 0; node < nodes_; ++node) {
      if (node % 4096 == 0) RETURN_IF_ERROR(CheckStop(stop_));
      const std::span<const Word> row = Row(rows_.arrival_of[node]);
      for (const Word edge : row) __builtin_prefetch(&cursors[Edge::Target(edge)]);
      for (const Word edge : row) {
        const EdgeId place = cursors[Edge::Target(edge)]++;
        rows_.sources[place] = node;
        if constexpr (Edge::kValued) rows_.values[place] = Edge::Value(edge);
      }
    }
    return absl::OkStatus();
  }

  const size_t nodes_;
  const ProbabilityRule rule_;
  const StopCheck& stop_;
  PageArray<EdgeId> starts_;
  PageArray<uint64_t> degrees_;
  PageArray<Word> out_edges_;
  EdgeRows rows_;
};

}  // namespace

absl::StatusOr<EdgeRows> BuildEdgeRows(std::vector<EdgeBatch> batches,
                                       std::span<const NodeId> by_id, Probabilities probabilities,
                                       const StopCheck& stop) {
  if (probabilities.per_edge()) {
    return RowSorter<uint64_t>(by_id.size(), probabilities.rule, stop)
        .Run(std::move(batches), by_id);
  }
  return RowSorter<uint32_t>(by_id.size(), probabilities.rule, stop).Run(std::move(batches), by_id);
}

}  // namespace trueseed

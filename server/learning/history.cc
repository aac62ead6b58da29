#include "server/learning/history.h"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "server/base/portable_math.h"

namespace trueseed {
namespace {

// Calls `visit` for each campaign of `few` that `many` has too. The search gallops, as a hub's list
// is far longer than its followers'.
template <typename Visit>
void ForEachCommon(std::span<const Event> few, std::span<const Event> many, Visit visit) {
  const Event* at = many.data();
  const Event* const end = at + many.size();
  const auto gap = static_cast<ptrdiff_t>(1 + many.size() / few.size());
  for (const Event& wanted : few) {
    ptrdiff_t step = gap;
    for (; step < end - at && at[step].campaign < wanted.campaign; step *= 2) at += step;
    for (ptrdiff_t size = std::min(step + 1, end - at); size > 1;) {
      const ptrdiff_t half = size / 2;
      at += at[half - 1].campaign < wanted.campaign ? half : 0;
      size -= half;
    }
    if (at->campaign == wanted.campaign) visit(wanted, *at);
  }
}

}  // namespace

HistoryReader::HistoryReader(const Graph& graph, const Activity& activity, const Weighing& weighing)
    : graph_(graph),
      activity_(activity),
      window_(weighing.window_micros.value_or(INT64_MAX)),
      weights_(activity.campaign_count(), 1),
      adopted_(graph.node_count()) {
  for (uint32_t campaign = 0; weighing.half_life_micros && campaign < weights_.size(); ++campaign) {
    const auto age = static_cast<double>(activity.start(activity.campaign_count() - 1) -
                                         activity.start(campaign));
    const double weight =
        Exp(-std::numbers::ln2 * age / static_cast<double>(*weighing.half_life_micros));
    weights_[campaign] = std::max(1.0, std::floor(weight * 0x1p20 + 0.5)) * 0x1p-20;
  }
  for (NodeId node = 0; node < graph.node_count(); ++node) {
    for (const Event& adoption : activity.Of(node))
      adopted_[node][adoption.campaign % kFolds] += weights_[adoption.campaign];
  }
}

void HistoryReader::Read(NodeId target, History& history) const {
  thread_local std::vector<std::tuple<uint32_t, uint32_t, int64_t>>
      links;  // campaign, parent, time
  links.clear();
  history.sources.clear();
  history.prompted.clear();
  history.parents.clear();
  history.earlier = history.later = 0;
  history.unprompted = Sum(adopted_[target]);
  const std::span<const Event> own = activity_.Of(target);
  const auto row =
      graph_.arrays().sources.span().subspan(graph_.first_edge(target), graph_.in_degree(target));
  for (uint32_t edge = 0, copies = 1; edge < row.size(); edge += copies) {
    constexpr size_t kAhead = 8;
    if (edge + kAhead < row.size()) __builtin_prefetch(&adopted_[row[edge + kAhead]]);
    for (copies = 1; edge + copies < row.size() && row[edge + copies] == row[edge];) ++copies;
    History::Source source = {edge, copies, adopted_[row[edge]]};
    if (Sum(source.trials) == 0) continue;
    const auto compare = [&](const Event& theirs, const Event& ours) {
      history.earlier += static_cast<uint64_t>(theirs.micros < ours.micros);
      history.later += static_cast<uint64_t>(theirs.micros > ours.micros);
      if (ours.micros <= theirs.micros) {
        source.trials[ours.campaign % kFolds] -= weights_[ours.campaign];
      } else if (ours.micros - theirs.micros <= window_) {
        links.emplace_back(ours.campaign, history.sources.size(), theirs.micros);
      }
    };
    if (!own.empty()) {
      const std::span<const Event> theirs = activity_.Of(row[edge]);
      theirs.size() <= own.size()
          ? ForEachCommon(theirs, own, compare)
          : ForEachCommon(own, theirs, [&](auto& first, auto& second) { compare(second, first); });
    }
    if (Sum(source.trials) > 0) history.sources.push_back(source);
  }
  std::ranges::sort(links);
  for (const auto& [campaign, parent, micros] : links) {
    if (history.prompted.empty() || history.prompted.back().campaign != campaign) {
      history.prompted.push_back({campaign, 0, micros});
      history.unprompted -= weights_[campaign];
    }
    ++history.prompted.back().count;
    history.prompted.back().since = std::min(history.prompted.back().since, micros);
    history.parents.push_back(parent);
  }
}

}  // namespace trueseed

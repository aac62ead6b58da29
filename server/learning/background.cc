#include "server/learning/background.h"

#include <tbb/parallel_for.h>

#include <algorithm>
#include <utility>

namespace trueseed {
namespace {

// From just after then, so many more users are exposed, each counted by how active it is.
using Shifts = std::vector<std::pair<int64_t, double>>;

int64_t EndOfWindow(int64_t start, int64_t window) {
  int64_t end = 0;
  return window == INT64_MAX || __builtin_add_overflow(start, window, &end) ? INT64_MAX : end;
}

void AddExposures(const Graph& graph, const Activity& activity, NodeId user, double weight,
                  int64_t window, std::vector<Shifts>& shifts) {
  std::vector<std::pair<uint32_t, int64_t>> prompts;
  for (EdgeId edge = graph.first_edge(user); edge < graph.first_edge(user + 1); ++edge) {
    for (const Event& adoption : activity.Of(graph.source(edge)))
      prompts.emplace_back(adoption.campaign, adoption.micros);
  }
  std::ranges::sort(prompts);
  for (size_t i = 0; i < prompts.size();) {
    const auto [campaign, start] = prompts[i];
    int64_t end = start;
    for (; i < prompts.size() && prompts[i].first == campaign && prompts[i].second <= end; ++i)
      end = EndOfWindow(prompts[i].second, window);
    shifts[campaign].emplace_back(start, weight);
    if (end != INT64_MAX) shifts[campaign].emplace_back(end, -weight);
  }
}

}  // namespace

absl::StatusOr<Background> Background::Estimate(const HistoryReader& reader,
                                                const Activity& activity, const Survey& survey,
                                                const TrialTable& table, MemoryBudget& budget) {
  constexpr uint64_t kMostPrompts = 1'000'000;
  constexpr double kLeastUnexposed = 0.02;
  const Graph& graph = reader.graph();
  uint64_t prompts = 0;
  const EdgeId skip = 1 + graph.edge_count() / kMostPrompts;
  for (EdgeId edge = 0; edge < graph.edge_count(); edge += skip)
    prompts += skip * activity.Of(graph.source(edge)).size();
  const uint64_t stride = 1 + (prompts + graph.edge_count()) / kMostPrompts;
  Background background(reader.window(), budget);
  RETURN_IF_ERROR(background.memory_.Grow(
      2 * sizeof(Step) * (activity.adoption_count() - survey.prompted + 2 * prompts / stride) +
          2 * sizeof(Shifts) * activity.campaign_count(),
      "learning"));
  std::vector<Shifts> shifts(activity.campaign_count());
  double sampled = 0;
  uint64_t spare = 2 * kMostPrompts;  // a sample can meet a user who follows all the hubs
  for (NodeId user = 0; user < graph.node_count(); ++user) {
    if (!IsSampled(user, stride)) continue;
    uint64_t own = 0;
    for (EdgeId edge = graph.first_edge(user); edge < graph.first_edge(user + 1); ++edge)
      own += activity.Of(graph.source(edge)).size();
    if (own > spare) continue;
    spare -= own;
    const auto weight = static_cast<double>(activity.Of(user).size() + 1);
    sampled += weight;
    AddExposures(graph, activity, user, weight, reader.window(), shifts);
  }
  background.steps_.resize(shifts.size());
  for (const TrialBlock& block : table.blocks) {
    for (const Event& adoption : block.unprompted)
      background.steps_[adoption.campaign].push_back({adoption.micros});
  }
  tbb::parallel_for(size_t{0}, shifts.size(), [&](size_t campaign) {
    std::ranges::sort(shifts[campaign]);
    std::ranges::sort(background.steps_[campaign], {}, &Step::micros);
    auto shift = shifts[campaign].begin();
    double exposed = 0;
    double hazard = 0;
    for (Step& step : background.steps_[campaign]) {
      for (; shift != shifts[campaign].end() && shift->first < step.micros; ++shift)
        exposed += shift->second / sampled;
      step.hazard = hazard += 1 / (std::max(kLeastUnexposed, 1 - exposed) * graph.node_count());
    }
  });
  for (uint32_t campaign = 0; campaign < shifts.size(); ++campaign)
    background.total_ += reader.weight(campaign) * background.Until(campaign, INT64_MAX);
  return background;
}

double Background::Until(uint32_t campaign, int64_t micros) const {
  const auto after = std::ranges::upper_bound(steps_[campaign], micros, {}, &Step::micros);
  return after == steps_[campaign].begin() ? 0 : std::prev(after)->hazard;
}

double Background::While(const TrialBlock::Adoption& adoption) const {
  return Until(adoption.campaign, EndOfWindow(adoption.since, window_)) -
         Until(adoption.campaign, adoption.since);
}

}  // namespace trueseed

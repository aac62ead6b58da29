#include "server/learning/backtest.h"

#include <tbb/enumerable_thread_specific.h>
#include <tbb/task_arena.h>

#include <algorithm>
#include <cmath>

#include "server/learning/hub_exposures.h"
#include "server/learning/survey.h"

namespace trueseed {
namespace {

// Scores one target at a time, for one thread.
class Scorer {
 public:
  static constexpr size_t kBytesPerCampaign = 32;

  Scorer(const Activity& activity, int64_t window)
      : activity_(activity),
        window_(window),
        hub_exposures_(activity),
        hazards_(activity.campaign_count(), kUnexposed),
        own_(activity.campaign_count(), kNever),
        prompted_(activity.campaign_count()) {}

  void Add(const Graph& graph, const RowModel& model, NodeId target, Calibration& calibration) {
    const auto sources =
        graph.arrays().sources.span().subspan(graph.first_edge(target), graph.in_degree(target));
    for (const Event& adoption : activity_.Of(target)) own_[adoption.campaign] = adoption.micros;
    model(target, row_);
    const std::vector<uint32_t> hubs = hub_exposures_.ChooseHubs(target, sources);
    for (uint32_t place = 0; place < sources.size(); ++place) {
      const auto theirs = activity_.Of(sources[place]);
      if (theirs.empty() || std::ranges::find(hubs, place) != hubs.end()) continue;
      const double hazard = HazardAt(place);
      for (const Event& adoption : theirs) Expose(adoption, hazard);
    }
    if (!hubs.empty()) AddHubs(target, sources, hubs, calibration);
    for (const uint32_t campaign : exposed_) {
      Count(std::exchange(hazards_[campaign], kUnexposed), prompted_[campaign], 1, calibration);
      prompted_[campaign] = false;
    }
    exposed_.clear();
    for (const Event& adoption : activity_.Of(target)) own_[adoption.campaign] = kNever;
  }

  const RankCounts& ranking() const { return ranking_; }

 private:
  static constexpr double kUnexposed = -1;
  static constexpr int64_t kNever = INT64_MAX;

  double HazardAt(uint32_t place) const {
    constexpr double kCertain = 40;
    return std::min(kCertain, -std::log1p(-row_[place]));
  }

  void Expose(const Event& adoption, double hazard) {
    if (own_[adoption.campaign] <= adoption.micros) return;
    if (own_[adoption.campaign] != kNever && own_[adoption.campaign] - adoption.micros <= window_)
      prompted_[adoption.campaign] = true;
    double& sum = hazards_[adoption.campaign];
    if (sum == kUnexposed) exposed_.push_back(adoption.campaign);
    sum = std::max(sum, 0.0) + hazard;
  }

  void Count(double hazard, bool adopted, uint64_t campaigns, Calibration& calibration) {
    calibration.Add(hazard, adopted, campaigns);
    ranking_.Add(hazard, adopted, campaigns);
  }

  // Campaigns that the target or another source took part in are looked up one by one. In all
  // others, the hazard depends only on which hubs adopted.
  void AddHubs(NodeId target, std::span<const NodeId> sources, std::span<const uint32_t> places,
               Calibration& calibration) {
    std::vector<NodeId> hubs;
    std::array<double, HubExposures::kMostHubs> hazards{};
    for (const uint32_t place : places) {
      hazards[hubs.size()] = HazardAt(place);
      hubs.push_back(sources[place]);
    }
    std::vector<uint32_t> counts = hub_exposures_.CountCampaigns(hubs);
    std::vector<uint32_t> singled_out = exposed_;
    for (const Event& adoption : activity_.Of(target)) {
      if (hazards_[adoption.campaign] == kUnexposed) singled_out.push_back(adoption.campaign);
    }
    for (const uint32_t campaign : singled_out) {
      size_t subset = 0;
      for (size_t bit = 0; bit < hubs.size(); ++bit) {
        const auto theirs = activity_.Of(hubs[bit]);
        const auto found = std::ranges::lower_bound(theirs, campaign, {}, &Event::campaign);
        if (found == theirs.end() || found->campaign != campaign) continue;
        subset |= size_t{1} << bit;
        Expose(*found, hazards[bit]);
      }
      if (subset != 0) --counts[subset];
    }
    for (size_t subset = 1; subset < counts.size(); ++subset) {
      if (counts[subset] == 0) continue;
      double hazard = 0;
      for (size_t bit = 0; bit < hubs.size(); ++bit) {
        if ((subset >> bit & 1) != 0) hazard += hazards[bit];
      }
      Count(hazard, false, counts[subset], calibration);
    }
  }

  const Activity& activity_;
  const int64_t window_;
  HubExposures hub_exposures_;
  std::vector<double> hazards_;
  std::vector<int64_t> own_;  // when the target adopted each campaign
  std::vector<bool> prompted_;
  std::vector<uint32_t> exposed_;
  std::vector<double> row_;
  RankCounts ranking_;
};

absl::StatusOr<Scoring> ScoreChances(const Graph& graph, const RowModel& model,
                                     const Activity& activity, int64_t window, uint64_t& exposed,
                                     const Supervision& supervision) {
  tbb::enumerable_thread_specific<Scorer> scorers([&] { return Scorer(activity, window); });
  Scoring score;
  ASSIGN_OR_RETURN(score.calibration, Sweep<Calibration>("scoring", graph.node_count(), supervision,
                                                         [&](NodeId node, Calibration& sum) {
                                                           scorers.local().Add(graph, model, node,
                                                                               sum);
                                                         }));
  RankCounts ranking;
  for (const Scorer& scorer : scorers) ranking += scorer.ranking();
  exposed = 0;
  for (const Calibration::Band& band : score.calibration.bands) exposed += band.exposed;
  score.auc = ranking.Auc();
  score.log_loss = score.calibration.loss / static_cast<double>(exposed);
  return score;
}

std::optional<CampaignRange> RangeOf(const Graph& graph, const Activity& activity,
                                     const std::vector<Initiators>& initiators,
                                     const std::vector<double>& forecasts) {
  constexpr size_t kLeastCampaigns = 10;
  std::vector<size_t> sizes(forecasts.size());
  for (NodeId node = 0; node < graph.node_count(); ++node) {
    for (const Event& adoption : activity.Of(node)) ++sizes[adoption.campaign];
  }
  std::vector<double> ratios;
  for (size_t i = 0; i < sizes.size(); ++i) {
    if (forecasts[i] >= 1)
      ratios.push_back(static_cast<double>(sizes[i] - initiators[i].users.size()) / forecasts[i]);
  }
  if (ratios.size() < kLeastCampaigns) return std::nullopt;
  std::ranges::sort(ratios);
  const size_t outside = ratios.size() / 10;
  return CampaignRange{ratios[outside], ratios[ratios.size() - 1 - outside],
                       static_cast<uint32_t>(ratios.size())};
}

absl::StatusOr<std::vector<Initiators>> FindInitiators(const HistoryReader& reader,
                                                       const Activity& activity,
                                                       const StopCheck& stop) {
  std::optional<HistoryReader> windowless;
  if (reader.window() != INT64_MAX) windowless.emplace(reader.graph(), activity, Weighing());
  std::vector<Initiators> initiators(activity.campaign_count());
  History history;
  History ever;
  for (NodeId node = 0; node < reader.graph().node_count(); ++node) {
    if (activity.Of(node).empty()) continue;
    RETURN_IF_ERROR(CheckStop(stop));
    reader.Read(node, history);
    if (windowless) windowless->Read(node, ever);
    for (const Event& adoption : activity.Of(node)) {
      if (history.IsPrompted(adoption.campaign)) continue;
      initiators[adoption.campaign].users.push_back(node);
      if (ever.IsPrompted(adoption.campaign)) initiators[adoption.campaign].late.push_back(node);
    }
  }
  return initiators;
}

}  // namespace

absl::StatusOr<BacktestResult> Backtest(const Graph& graph, const Activity& activity,
                                        MemoryBudget& budget, const Supervision& supervision,
                                        std::optional<int64_t> window_micros) {
  const uint64_t threads = tbb::this_task_arena::max_concurrency();
  Reservation memory(budget);
  RETURN_IF_ERROR(
      memory.Grow(2 * HistoryReader::kBytesPerNode * graph.node_count() +
                      2 * sizeof(NodeId) * activity.adoption_count() +
                      (threads + 1) * (RankCounts::kBytes + HubExposures::kBytes +
                                       Scorer::kBytesPerCampaign * activity.campaign_count()),
                  "the backtest"));
  const HistoryReader reader(graph, activity, {window_micros});
  ASSIGN_OR_RETURN(const Survey survey, TakeSurvey(reader, 1, "counting trials", supervision));
  RETURN_IF_ERROR(CheckUsable(survey, activity));
  ASSIGN_OR_RETURN(const auto initiators, FindInitiators(reader, activity, supervision.stop));
  BacktestResult result = {.initiators = activity.adoption_count() - survey.prompted,
                           .actual = survey.prompted,
                           .constant = survey.rate()};
  const std::array<RowModel, 3> models = {
      [&](NodeId node, std::vector<double>& row) { graph.RowProbabilities(node, row); },
      [&](NodeId node, std::vector<double>& row) {
        row.assign(graph.in_degree(node), survey.rate());
      },
      [&](NodeId node, std::vector<double>& row) {
        row.assign(graph.in_degree(node),
                   1 / std::max(1.0, static_cast<double>(graph.in_degree(node))));
      }};
  for (size_t i = 0; i < models.size(); ++i) {
    Scoring& score = result.scores[i];
    ASSIGN_OR_RETURN(score,
                     ScoreChances(graph, models[i], activity, window_micros.value_or(INT64_MAX),
                                  result.exposed, supervision));
    ASSIGN_OR_RETURN(score.predicted,
                     SimulateCascades(graph, models[i], initiators, budget, supervision));
  }
  result.range = RangeOf(graph, activity, initiators, result.scores[0].predicted.by_campaign);
  return result;
}

}  // namespace trueseed

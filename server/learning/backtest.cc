#include "server/learning/backtest.h"

#include <tbb/enumerable_thread_specific.h>
#include <tbb/task_arena.h>

#include <algorithm>
#include <cmath>

#include "server/learning/survey.h"

namespace trueseed {
namespace {

// Scores one target at a time, for one thread.
class Scorer {
 public:
  static constexpr size_t kBytesPerCampaign = 24;

  explicit Scorer(const Activity& activity)
      : activity_(activity),
        hazards_(activity.campaign_count(), kUnexposed),
        own_(activity.campaign_count(), kNever) {}

  void Add(const Graph& graph, const RowModel& model, NodeId target, Calibration& calibration) {
    constexpr double kCertain = 40;
    for (const Event& adoption : activity_.Of(target)) own_[adoption.campaign] = adoption.micros;
    model(target, row_);
    for (size_t i = 0; i < row_.size(); ++i) {
      const auto theirs = activity_.Of(graph.source(graph.first_edge(target) + i));
      const double hazard = theirs.empty() ? 0 : std::min(kCertain, -std::log1p(-row_[i]));
      for (const Event& adoption : theirs) {
        if (own_[adoption.campaign] <= adoption.micros) continue;
        double& sum = hazards_[adoption.campaign];
        if (sum == kUnexposed) exposed_.push_back(adoption.campaign);
        sum = std::max(sum, 0.0) + hazard;
      }
    }
    for (const uint32_t campaign : exposed_) {
      const double hazard = std::exchange(hazards_[campaign], kUnexposed);
      calibration.Add(hazard, own_[campaign] != kNever);
      ranking_.Add(hazard, own_[campaign] != kNever);
    }
    exposed_.clear();
    for (const Event& adoption : activity_.Of(target)) own_[adoption.campaign] = kNever;
  }

  const RankCounts& ranking() const { return ranking_; }

 private:
  static constexpr double kUnexposed = -1;
  static constexpr int64_t kNever = INT64_MAX;

  const Activity& activity_;
  std::vector<double> hazards_;
  std::vector<int64_t> own_;  // when the target adopted each campaign
  std::vector<uint32_t> exposed_;
  std::vector<double> row_;
  RankCounts ranking_;
};

absl::StatusOr<Scoring> ScoreChances(const Graph& graph, const RowModel& model,
                                     const Activity& activity, uint64_t& exposed,
                                     const Supervision& supervision) {
  tbb::enumerable_thread_specific<Scorer> scorers([&] { return Scorer(activity); });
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

absl::StatusOr<std::vector<std::vector<NodeId>>> FindInitiators(const HistoryReader& reader,
                                                                const Activity& activity,
                                                                const StopCheck& stop) {
  std::vector<std::vector<NodeId>> initiators(activity.campaign_count());
  History history;
  for (NodeId node = 0; node < reader.graph().node_count(); ++node) {
    if (activity.Of(node).empty()) continue;
    RETURN_IF_ERROR(CheckStop(stop));
    reader.Read(node, history);
    for (const Event& adoption : activity.Of(node)) {
      if (!std::ranges::binary_search(history.prompted, adoption.campaign, {},
                                      &History::Prompted::campaign))
        initiators[adoption.campaign].push_back(node);
    }
  }
  return initiators;
}

}  // namespace

absl::StatusOr<BacktestResult> Backtest(const Graph& graph, const Activity& activity,
                                        MemoryBudget& budget, const Supervision& supervision) {
  const uint64_t threads = tbb::this_task_arena::max_concurrency();
  Reservation memory(budget);
  RETURN_IF_ERROR(memory.Grow(
      HistoryReader::kBytesPerNode * graph.node_count() +
          2 * sizeof(NodeId) * activity.adoption_count() +
          (threads + 1) *
              (RankCounts::kBytes + Scorer::kBytesPerCampaign * activity.campaign_count()),
      "the backtest"));
  const HistoryReader reader(graph, activity, {});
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
    ASSIGN_OR_RETURN(score, ScoreChances(graph, models[i], activity, result.exposed, supervision));
    ASSIGN_OR_RETURN(score.predicted,
                     SimulateCascades(graph, models[i], initiators, budget, supervision));
  }
  return result;
}

}  // namespace trueseed

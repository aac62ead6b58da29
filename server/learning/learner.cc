#include "server/learning/learner.h"

#include <algorithm>

#include "server/base/portable_math.h"

namespace trueseed {
namespace {

// Measured on a sample of the users, where the log is large.
absl::StatusOr<double> ShuffledShare(const HistoryReader& reader, const Activity& activity,
                                     const Survey& survey, const Weighing& weighing,
                                     MemoryBudget& budget, const Supervision& supervision) {
  constexpr uint64_t kEnoughPrompted = 50'000;
  constexpr const char* kPhase = "comparing with a shuffled log";
  const uint64_t stride = 1 + survey.prompted / kEnoughPrompted;
  ASSIGN_OR_RETURN(const Survey real,
                   stride == 1 ? survey : TakeSurvey(reader, stride, kPhase, supervision));
  ASSIGN_OR_RETURN(const Activity shuffled, activity.Shuffled(budget));
  ASSIGN_OR_RETURN(
      const Survey chance,
      TakeSurvey(HistoryReader(reader.graph(), shuffled, weighing), stride, kPhase, supervision));
  if (real.credit == 0 || chance.credit == 0) return 0.0;
  return chance.credit / chance.adoptions / (real.credit / real.adoptions);
}

// Parallel edges share a probability, so that together they have it.
void WriteRow(const History& history, const RowEstimate& estimate, std::span<const NodeId> sources,
              std::span<float> values) {
  std::ranges::fill(values, static_cast<float>(estimate.untried));
  for (size_t i = 0; i < history.sources.size(); ++i)
    values[history.sources[i].edge] = static_cast<float>(estimate.probabilities[i]);
  for (size_t edge = 0, copies = 1; edge < values.size(); edge += copies) {
    for (copies = 1; edge + copies < values.size() && sources[edge + copies] == sources[edge];)
      ++copies;
    if (copies == 1) continue;
    const double miss =
        values[edge] < 1 ? Exp(LogOneMinus(values[edge]) / static_cast<double>(copies)) : 0;
    std::ranges::fill(values.subspan(edge, copies), static_cast<float>(1 - miss));
  }
}

bool ScaleToOne(std::span<float> values) {
  const double sum = std::accumulate(values.begin(), values.end(), 0.0);
  if (sum <= 1) return false;
  for (float& value : values) value = static_cast<float>(value / sum);
  return true;
}

}  // namespace

absl::StatusOr<Learned> Learn(const Graph& base, const Activity& activity,
                              const LearningOptions& options, MemoryBudget& budget,
                              const Supervision& supervision) {
  Reservation scratch(budget);
  RETURN_IF_ERROR(scratch.Grow(2 * HistoryReader::kBytesPerNode * base.node_count(), "learning"));
  const HistoryReader reader(base, activity, options.weighing);
  ASSIGN_OR_RETURN(const Survey survey, TakeSurvey(reader, 1, "counting trials", supervision));
  RETURN_IF_ERROR(CheckUsable(survey, activity));
  ASSIGN_OR_RETURN(const double shuffled_share,
                   ShuffledShare(reader, activity, survey, options.weighing, budget, supervision));
  ASSIGN_OR_RETURN(const Tuning tuning, Tune(reader, survey, budget, supervision));
  const Prior& prior = options.net ? tuning.net : tuning.gross;

  uint64_t scaled_users = 0;
  const auto estimate_all = [&](std::span<float> values) {
    ASSIGN_OR_RETURN(
        scaled_users,
        Sweep<uint64_t>(
            "estimating", base.node_count(), supervision, [&](NodeId node, uint64_t& scaled) {
              thread_local History history;
              thread_local RowEstimate estimate;
              reader.Read(node, history);
              (options.net ? EstimateNet : EstimateGross)(reader, history, prior, estimate);
              const std::span<float> row =
                  values.subspan(base.first_edge(node), base.in_degree(node));
              WriteRow(history, estimate,
                       base.arrays().sources.span().subspan(base.first_edge(node), row.size()),
                       row);
              scaled += static_cast<uint64_t>(options.for_threshold && ScaleToOne(row));
            }));
    return absl::OkStatus();
  };
  ASSIGN_OR_RETURN(Graph graph, base.WithProbabilities(estimate_all, budget));
  return Learned{std::move(graph),        survey,         prior,
                 tuning.unprompted_share, shuffled_share, scaled_users};
}

}  // namespace trueseed

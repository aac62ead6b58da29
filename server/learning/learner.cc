#include "server/learning/learner.h"

#include <tbb/parallel_for.h>

#include <algorithm>

#include "server/learning/spread_match.h"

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

// From hazards. Parallel edges share one, so that together they have it.
void ToProbabilities(std::span<const NodeId> sources, std::span<float> values) {
  for (size_t edge = 0, copies = 1; edge < values.size(); edge += copies) {
    for (copies = 1; edge + copies < values.size() && sources[edge + copies] == sources[edge];)
      ++copies;
    std::ranges::fill(values.subspan(edge, copies),
                      static_cast<float>(ChanceAt(values[edge] / static_cast<double>(copies))));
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
  RETURN_IF_ERROR(scratch.Grow(
      (2 * HistoryReader::kBytesPerNode + HazardFit::kBytesPerNode) * base.node_count() +
          16 * activity.adoption_count(),
      "learning"));
  const HistoryReader reader(base, activity, options.weighing);
  ASSIGN_OR_RETURN(TrialTable table, TabulateTrials(reader, activity, budget, supervision));
  const Survey& survey = table.survey;
  RETURN_IF_ERROR(CheckUsable(survey, activity));
  ASSIGN_OR_RETURN(const double shuffled_share,
                   ShuffledShare(reader, activity, survey, options.weighing, budget, supervision));
  ASSIGN_OR_RETURN(const Background background,
                   Background::Estimate(reader, activity, survey, table, budget));
  HazardFit fit(reader, survey, table, background);
  RETURN_IF_ERROR(fit.Run(options.net, supervision));

  uint64_t scaled_users = 0;
  const auto estimate_all = [&](std::span<float> values) {
    const auto row_of = [&](NodeId node) {
      return values.subspan(base.first_edge(node), base.in_degree(node));
    };
    fit.WriteHazards(values);
    tbb::parallel_for(NodeId{0}, base.node_count(), [&](NodeId node) {
      ToProbabilities(base.arrays().sources.span().subspan(base.first_edge(node)), row_of(node));
    });
    // What own chances leave to the edges is not in the log, so it cannot be matched.
    ASSIGN_OR_RETURN(const double factor,
                     options.net ? absl::StatusOr<double>(1)
                                 : MatchSpread(reader, table, values, budget, supervision.stop));
    ASSIGN_OR_RETURN(
        scaled_users,
        Sweep<uint64_t>(
            "estimating", base.node_count(), supervision, [&](NodeId node, uint64_t& scaled) {
              for (float& value : row_of(node)) value = static_cast<float>(factor * value);
              scaled += static_cast<uint64_t>(options.for_threshold && ScaleToOne(row_of(node)));
            }));
    return absl::OkStatus();
  };
  ASSIGN_OR_RETURN(Graph graph, base.WithProbabilities(estimate_all, budget));
  const double kept = options.net ? 1 - fit.unprompted_share() : 1;
  return Learned{std::move(graph),       survey,         kept * survey.rate(), fit.strengths(),
                 fit.unprompted_share(), shuffled_share, scaled_users};
}

}  // namespace trueseed

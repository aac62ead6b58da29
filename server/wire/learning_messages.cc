#include "server/wire/learning_messages.h"

#include <cmath>

namespace trueseed {
namespace {

absl::StatusOr<std::optional<int64_t>> Microseconds(const char* field, bool given, double seconds) {
  constexpr double kLongest = 1e12;
  if (!given) return std::nullopt;
  if (seconds >= 1e-6 && seconds <= kLongest) return std::llround(seconds * 1e6);
  return InvalidArgument("{} is {}; give a time above 0, or none", field, seconds);
}

v1::LogSummary SummarizeLog(const Activity& activity) {
  v1::LogSummary log;
  log.set_rows_read(activity.counts().rows);
  log.set_unknown_rows(activity.counts().unknown_rows);
  log.set_unknown_users(activity.counts().unknown_users);
  log.set_repeats(activity.counts().repeats);
  log.set_campaign_count(activity.campaign_count());
  log.set_adoption_count(activity.adoption_count());
  return log;
}

void Warn(const Learned& learned, const LearningOptions& options, v1::LearningSummary& summary) {
  constexpr uint64_t kFewPrompted = 100;
  constexpr double kMostlyChance = 0.7;
  const Survey& survey = learned.survey;
  if (survey.prompted < kFewPrompted) {
    summary.add_warnings(fmt::format(
        "only {} adoptions followed an in-neighbour's, which is too few to tell edges apart",
        survey.prompted));
  }
  if (learned.shuffled_share > kMostlyChance) {
    summary.add_warnings(
        fmt::format("there is little sign of influence: {:.0f}% of the signal remains when "
                    "adopters are shuffled{}",
                    100 * learned.shuffled_share,
                    options.net ? "" : "; --net leaves out those who would have adopted anyway"));
  }
  const auto earlier = static_cast<double>(survey.earlier);
  const auto later = static_cast<double>(survey.later);
  if (later > 1.25 * earlier && later - earlier > 3 * std::sqrt(later + earlier)) {
    summary.add_warnings(fmt::format(
        "the edges seem reversed: the target adopted first {} times, and the source {} times; see "
        "--reverse in `graph import`",
        survey.later, survey.earlier));
  }
}

template <typename Message>
void Fill(const Scoring& score, Message& message) {
  message.set_predicted(score.predicted.mean);
  message.set_predicted_margin(score.predicted.margin);
  message.set_auc(score.auc);
  message.set_log_loss(score.log_loss);
  for (size_t i = 0; i < kBandTops.size(); ++i) {
    const Calibration::Band& counts = score.calibration.bands[i];
    v1::Backtest::Band& band = *message.add_calibration();
    band.set_top(kBandTops[i]);
    band.set_exposed(counts.exposed);
    band.set_expected(counts.expected);
    band.set_adopted(counts.adopted);
  }
}

}  // namespace

absl::StatusOr<LearningOptions> FromMessage(const v1::LearnGraphRequest::Header& header) {
  LearningOptions options = {.net = header.net(), .for_threshold = header.for_threshold()};
  ASSIGN_OR_RETURN(
      options.weighing.window_micros,
      Microseconds("within_seconds", header.has_within_seconds(), header.within_seconds()));
  ASSIGN_OR_RETURN(options.weighing.half_life_micros,
                   Microseconds("half_life_seconds", header.has_half_life_seconds(),
                                header.half_life_seconds()));
  return options;
}

absl::StatusOr<Weighing> FromMessage(const v1::BacktestGraphRequest::Header& header,
                                     const v1::Provenance& provenance) {
  const bool own = header.has_within_seconds();
  Weighing weighing;
  ASSIGN_OR_RETURN(weighing.window_micros,
                   Microseconds("within_seconds", own || provenance.has_within_seconds(),
                                own ? header.within_seconds() : provenance.within_seconds()));
  return weighing;
}

absl::Status AddChunk(const v1::LogChunk& chunk, ActivityBuilder& builder) {
  for (const std::string& id : chunk.campaign_ids()) RETURN_IF_ERROR(builder.AddCampaign(id));
  for (const std::string& id : chunk.user_ids()) RETURN_IF_ERROR(builder.AddUser(id));
  const auto span = [](const auto& field) { return std::span(field.data(), field.size()); };
  return builder.AddRows(span(chunk.campaigns()), span(chunk.users()), span(chunk.micros()));
}

void Explain(const Learned& learned, const Activity& activity, const LearningOptions& options,
             v1::Graph& graph) {
  v1::Provenance& provenance = *graph.mutable_provenance();
  provenance.set_source(v1::Provenance::SOURCE_LEARNED);
  provenance.set_campaign_count(activity.campaign_count());
  provenance.set_adoption_count(activity.adoption_count());
  provenance.set_net(options.net);
  if (const auto window = options.weighing.window_micros)
    provenance.set_within_seconds(static_cast<double>(*window) / 1e6);
  provenance.set_prior(learned.rate);
  v1::LearningSummary& summary = *graph.mutable_learning();
  *summary.mutable_log() = SummarizeLog(activity);
  summary.set_trials(learned.survey.trials);
  summary.set_tried_edges(learned.survey.tried_edges);
  summary.set_prompted_adoptions(learned.survey.prompted);
  const double trials_for_credit = learned.survey.credit > 0 ? 1 / learned.survey.rate() : 1;
  summary.set_edge_shrinkage(learned.strengths.edge * trials_for_credit);
  summary.set_user_shrinkage(learned.strengths.target * trials_for_credit);
  summary.set_source_shrinkage(learned.strengths.source * trials_for_credit);
  summary.set_unprompted_share(learned.unprompted_share);
  summary.set_shuffled_share(learned.shuffled_share);
  summary.set_scaled_users(learned.scaled_users);
  Warn(learned, options, summary);
  *provenance.mutable_warnings() = summary.warnings();
}

v1::Backtest ToMessage(const BacktestResult& result, const Activity& activity) {
  v1::Backtest message;
  *message.mutable_log() = SummarizeLog(activity);
  message.set_initiators(result.initiators);
  message.set_exposed(result.exposed);
  message.set_actual(static_cast<double>(result.actual));
  message.set_constant(result.constant);
  Fill(result.scores[0], message);
  if (const auto& range = result.range) {
    message.mutable_campaign_range()->set_low(range->low);
    message.mutable_campaign_range()->set_high(range->high);
    message.mutable_campaign_range()->set_campaign_count(range->campaigns);
  }
  for (const char* name : {"constant", "1 / in-degree"}) {
    v1::Backtest::Baseline& baseline = *message.add_baselines();
    baseline.set_name(name);
    Fill(result.scores.at(message.baselines_size()), baseline);
  }
  return message;
}

}  // namespace trueseed

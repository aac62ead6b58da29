#include "server/wire/plan_messages.h"

#include <algorithm>

#include "server/base/limits.h"
#include "server/base/text.h"
#include "server/planning/sampled_oracle.h"

namespace trueseed {
namespace {

absl::Status CheckTimeLimit(const v1::PlanSpec& message) {
  constexpr double kYear = 365 * 24 * 3600;
  if (!message.has_time_limit_seconds()) return absl::OkStatus();
  const double seconds = message.time_limit_seconds();
  if (const bool in_range = seconds > 0 && seconds <= kYear; !in_range) {
    return InvalidArgument(
        "time_limit_seconds is {}; give a time above 0 and at most a year, or leave it out",
        seconds);
  }
  if (FromMessage(message.cutoff()) == Cutoff()) return absl::OkStatus();
  return InvalidArgument("a time limit could end the plan before its cutoff; give one of the two");
}

absl::Status CheckSpending(const PlanContent& content) {
  const std::vector<int64_t>& spent = content.spent;
  const bool sound =
      !content.priced()
          ? content.min_micros == 0 && content.max_micros == 0
          : spent.size() == content.seeds.size() && spent[0] >= 1 &&
                std::ranges::adjacent_find(spent, std::greater_equal()) == spent.end() &&
                std::max(spent.back(), content.min_micros) <= content.max_micros &&
                content.max_micros <= kMaxMicros &&
                content.TotalFor(content.min_micros) == content.min_seeds;
  return sound ? absl::OkStatus()
               : InvalidArgument(
                     "micros_by_total must rise with each seed, and fit min_micros and max_micros");
}

}  // namespace

Cutoff FromMessage(const v1::Cutoff& message) { return {message.verdicts(), message.walks()}; }

v1::Cutoff ToMessage(const Cutoff& cutoff) {
  v1::Cutoff message;
  message.set_verdicts(cutoff.verdicts);
  message.set_walks(cutoff.walks);
  return message;
}

absl::StatusOr<PlanSpec> FromMessage(const v1::PlanSpec& message) {
  const v1::Model& model = message.model();
  if (!v1::Spread_IsValid(model.spread())) {
    return InvalidArgument("spread {} is unknown; use cascade or threshold", int{model.spread()});
  }
  if (!v1::Adoption_IsValid(model.adoption())) {
    return InvalidArgument("adoption {} is unknown; use wave, distance, arrival or overlap",
                           int{model.adoption()});
  }
  RETURN_IF_ERROR(CheckTimeLimit(message));
  PlanSpec spec;
  if (model.spread() != v1::SPREAD_UNSPECIFIED)
    spec.model.spread = static_cast<Spread>(model.spread());
  if (model.adoption() != v1::ADOPTION_UNSPECIFIED) {
    spec.model.adoption = static_cast<Adoption>(model.adoption());
  }
  if (model.has_max_hops()) spec.model.max_hops = model.max_hops();
  if (model.has_switching_exponent()) spec.model.switching_exponent = model.switching_exponent();
  if (model.has_acceptance()) spec.model.acceptance = model.acceptance();
  if (model.has_max_impressions()) spec.model.max_impressions = model.max_impressions();
  spec.max_seeds = message.max_seeds();
  if (message.has_min_seeds()) spec.min_seeds = message.min_seeds();
  if (message.has_quality()) spec.quality = message.quality();
  if (message.has_precision()) spec.precision = message.precision();
  spec.seed = message.seed();
  spec.cutoff = FromMessage(message.cutoff());
  spec.pricing = {{}, message.min_micros(), message.max_micros()};
  if (message.costs().empty() && (message.max_micros() != 0 || message.has_min_micros()))
    return InvalidArgument("max_micros and min_micros need costs; give --costs");
  return spec;
}

void WriteSpec(const PlanSpec& spec, v1::PlanSpec& message) {
  v1::Model& model = *message.mutable_model();
  model.set_spread(static_cast<v1::Spread>(spec.model.spread));
  model.set_adoption(static_cast<v1::Adoption>(spec.model.adoption));
  if (spec.model.max_hops) model.set_max_hops(*spec.model.max_hops);
  if (spec.model.switching_exponent) model.set_switching_exponent(*spec.model.switching_exponent);
  model.set_acceptance(spec.model.acceptance);
  model.set_max_impressions(spec.model.max_impressions);
  message.set_max_seeds(spec.max_seeds);
  if (spec.priced()) {
    message.set_min_micros(spec.pricing.min_micros);
    message.set_max_micros(spec.pricing.max_micros);
  } else {
    message.set_min_seeds(spec.min_seeds);
  }
  message.set_quality(spec.quality);
  message.set_precision(spec.precision);
  message.set_seed(spec.seed);
  message.clear_cutoff();
  if (spec.cutoff != Cutoff()) *message.mutable_cutoff() = ToMessage(spec.cutoff);
}

absl::StatusOr<PlanContent> FromMessage(const v1::PlanContent& message) {
  const v1::ShareCounts& shares = message.shares();
  PlanContent content = {
      .seeds = {message.seeds().begin(), message.seeds().end()},
      .min_seeds = message.min_seeds(),
      .ratios = {message.certified_ratios().begin(), message.certified_ratios().end()},
      .shares = {.additive = shares.additive(),
                 .seed_count = message.seeds_size(),
                 .samples = shares.samples(),
                 .total_weight = shares.total_weight(),
                 .lengths = {shares.lengths().begin(), shares.lengths().end()},
                 .places = {shares.places().begin(), shares.places().end()},
                 .counts = {shares.counts().begin(), shares.counts().end()}},
      .spent = {message.micros_by_total().begin(), message.micros_by_total().end()},
      .min_micros = message.min_micros(),
      .max_micros = message.max_micros()};
  RETURN_IF_ERROR(CheckSpending(content));
  RETURN_IF_ERROR(ValidateShareCounts(content.shares));
  const bool certified =
      content.min_seeds >= 1 && content.min_seeds <= message.seeds_size() &&
      message.certified_ratios_size() == message.seeds_size() - content.min_seeds + 1 &&
      std::ranges::all_of(content.ratios, [](double ratio) { return ratio >= 0 && ratio <= 1; });
  if (certified) return content;
  return InvalidArgument(
      "certified_ratios needs a number from 0 to 1 for each total from min_seeds");
}

v1::PlanContent ToMessage(const PlanContent& content) {
  v1::PlanContent message;
  message.mutable_seeds()->Add(content.seeds.begin(), content.seeds.end());
  message.set_min_seeds(content.min_seeds);
  message.mutable_certified_ratios()->Add(content.ratios.begin(), content.ratios.end());
  message.mutable_micros_by_total()->Add(content.spent.begin(), content.spent.end());
  message.set_min_micros(content.min_micros);
  message.set_max_micros(content.max_micros);
  const ShareCounts& counts = content.shares;
  v1::ShareCounts& shares = *message.mutable_shares();
  shares.set_additive(counts.additive);
  shares.set_samples(counts.samples);
  shares.set_total_weight(counts.total_weight);
  shares.mutable_lengths()->Add(counts.lengths.begin(), counts.lengths.end());
  shares.mutable_places()->Add(counts.places.begin(), counts.places.end());
  shares.mutable_counts()->Add(counts.counts.begin(), counts.counts.end());
  return message;
}

void Summarize(const BuiltPlan& built, NodeId node_count, v1::Plan& plan) {
  const SampledOracle oracle(built.content.shares);
  plan.set_state(v1::Plan::STATE_READY);
  plan.set_certified_ratio(std::ranges::min(built.content.ratios));
  plan.set_failure_probability(FailureProbability(node_count));
  plan.set_total_reach(oracle.TotalReach(oracle.max_seeds()));
  plan.set_reach_margin(oracle.TotalMargin(oracle.max_seeds()));
  plan.set_selection_samples(built.selection_samples);
  plan.set_share_samples(oracle.samples());
  plan.set_sample_bytes(built.sample_bytes);
  plan.set_selection_seconds(built.selection_seconds);
  plan.set_build_seconds(built.build_seconds);
  plan.set_digest(built.content.Digest());
  plan.set_ending(static_cast<v1::Plan::Ending>(built.ending));
  if (built.cutoff != Cutoff()) *plan.mutable_cutoff() = ToMessage(built.cutoff);
}

absl::StatusOr<std::vector<NodeId>> FindSeeds(std::span<const std::string> ids, const Graph& graph,
                                              const v1::PlanSpec& spec) {
  std::vector<NodeId> nodes;
  for (const std::optional<NodeId> node : graph.Find(ids)) {
    if (!node) {
      return InvalidArgument("node {} is not in version {} of graph {}; correct or remove it",
                             Quoted(ids[nodes.size()]), spec.graph_version(), Quoted(spec.graph()));
    }
    nodes.push_back(*node);
  }
  return nodes;
}

bool EndedEarly(const v1::Plan& plan) {
  return plan.ending() == v1::Plan::ENDING_TIME_LIMIT ||
         plan.ending() == v1::Plan::ENDING_FINISHED || plan.ending() == v1::Plan::ENDING_CUTOFF;
}

}  // namespace trueseed

#include "server/wire/plan_messages.h"

#include <algorithm>

#include "server/base/limits.h"
#include "server/base/text.h"
#include "server/planning/sampled_oracle.h"

namespace trueseed {
namespace {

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
      .max_micros = message.max_micros(),
      .own_reaches = {message.own_reaches().begin(), message.own_reaches().end()}};
  const auto is_weight = [&](double own) { return own >= 0 && own <= shares.total_weight(); };
  if (!content.own_reaches.empty() && (content.own_reaches.size() != content.seeds.size() ||
                                       !std::ranges::all_of(content.own_reaches, is_weight)))
    return InvalidArgument("own_reaches needs a weight for each seed, or none");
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
  message.mutable_own_reaches()->Add(content.own_reaches.begin(), content.own_reaches.end());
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
  plan.set_selection_worlds(built.resolution.worlds);
  if (const auto margin = built.resolution.later_gain_margin) plan.set_later_gain_margin(*margin);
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

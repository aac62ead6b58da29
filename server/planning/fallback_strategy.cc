#include "server/planning/fallback_strategy.h"

#include <algorithm>
#include <utility>

#include "server/planning/cost_greedy.h"
#include "server/planning/forecast.h"
#include "server/planning/greedy.h"
#include "server/planning/sentinels.h"

namespace trueseed {
namespace {

// Nothing interrupts the first verdict, so its samples must be cheap even if each is the graph.
uint64_t FirstFallbackSize(const Graph& graph) {
  constexpr uint64_t kMostWork = 1 << 25;
  return std::clamp<uint64_t>(kMostWork / (graph.edge_count() + graph.node_count()), 1, 1024);
}

}  // namespace

FallbackStrategy::FallbackStrategy(Shards& shards, const PlanSpec& spec, UnjudgedLadder inherited)
    : sampler_(shards.sampler()),
      spec_(spec),
      chooses_(inherited.proposal.ladder.empty()),
      pool_(shards, StreamKey(spec.seed, Stream::kSelection), SampleStore::Use::kChoosing),
      proposal_(std::move(inherited.proposal)),
      gains_(std::move(inherited.gains)),
      next_size_(FirstFallbackSize(sampler_.graph())) {}

absl::StatusOr<Proposal> FallbackStrategy::Propose() {
  if (chooses_) {
    RETURN_IF_ERROR(Choose());
    FillByDegree();
  }
  gains_.resize(proposal_.ladder.size() + 1);
  proposal_.stops = std::min(proposal_.stops, TotalsOf(proposal_.ladder, spec_, sampler_).bottom);
  return proposal_;
}

// On a tiny pool, a seed that gains little is likelier to be lucky than good.
absl::Status FallbackStrategy::Choose() {
  constexpr uint64_t kTinyPool = 512;
  constexpr double kBelievedGain = 4;
  if (pool_.size() == 0) RETURN_IF_ERROR(pool_.GrowTo(next_size_));
  next_size_ = pool_.size();
  ASSIGN_OR_RETURN(const Ladder ladder, spec_.priced() ? ChooseCostLadder(pool_, spec_, /*spare=*/0)
                                                       : ChooseLadder(pool_, spec_.most_seeds()));
  proposal_.ladder.clear();
  proposal_.resolution = {LaterGainMargin(SampledGains(ladder, pool_))};
  gains_ = {0};
  for (size_t place = 0; place < ladder.seeds.size(); ++place) {
    const double gain = ladder.covered[place + 1] - ladder.covered[place];
    if (gain < kBelievedGain && pool_.size() < kTinyPool) break;
    proposal_.ladder.push_back(ladder.seeds[place]);
    const double rate =
        gain / static_cast<double>(pool_.size()) / static_cast<double>(CostOf(ladder.seeds[place]));
    gains_.push_back(place == 0 ? rate : std::min(rate, gains_.back()));
  }
  return absl::OkStatus();
}

// A graph's nodes are in falling order of out-degree.
void FallbackStrategy::FillByDegree() {
  std::vector<SeedId>& ladder = proposal_.ladder;
  const IdSet chosen(sampler_.seed_universe(), ladder);
  const Graph& graph = sampler_.graph();
  const auto copies = static_cast<SeedId>(spec_.model.max_impressions);
  int64_t spent = 0;
  for (const SeedId seed : ladder) spent += CostOf(seed);
  for (SeedId copy = 0; copy < copies; ++copy) {
    for (NodeId user = 0; user < graph.node_count() && ladder.size() < spec_.most_seeds(); ++user) {
      const SeedId seed = user * copies + copy;
      if (!graph.is_candidate(user) || chosen.Contains(seed)) continue;
      const int64_t sum = ladder.empty() ? spec_.pricing.min_micros : spec_.pricing.max_micros;
      if (spec_.priced() && CostOf(seed) > sum - spent) continue;
      ladder.push_back(seed);
      spent += CostOf(seed);
    }
  }
}

std::optional<JudgingStep> FallbackStrategy::NextStep() {
  if (chooses_ && next_size_ > 2 * pool_.size()) return std::nullopt;
  JudgingStep step = {.size = next_size_, .gains = gains_, .seeks_gap = false};
  const auto [bottom, top] = TotalsOf(proposal_.ladder, spec_, sampler_);
  for (size_t total = bottom; total <= top; ++total) step.cases.push_back({total, false});
  return step;
}

Progress FallbackStrategy::Review(JudgingStep step) {
  next_size_ *= 2;
  const bool passes = std::ranges::all_of(
      step.cases, [&](const Case& judged) { return judged.reading.ratio >= spec_.quality; });
  // A ladder of its own still gains from more samples after its ratios pass.
  const bool settled = !chooses_ || static_cast<double>(pool_.size()) >= kSmallWork;
  return (passes && settled) || static_cast<double>(next_size_) > kLargestSample
             ? Progress::kFinal
             : Progress::kVerdict;
}

absl::Status FallbackStrategy::Absorb(SampleStore samples) {
  pool_.Absorb(std::move(samples));
  return absl::OkStatus();
}

bool FallbackStrategy::has_huge_samples() const {
  return pool_.volume() > kHugeMeanSize * pool_.size();
}

absl::Status FallbackStrategy::ExplainMemory(const absl::Status& exhausted,
                                             uint64_t /*free_bytes*/) const {
  return At("even a rough plan needs more samples than fit", exhausted);
}

}  // namespace trueseed

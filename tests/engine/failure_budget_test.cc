#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <set>

#include "server/planning/certificate.h"
#include "server/planning/ladder_search.h"
#include "tests/engine/fixtures.h"

namespace trueseed {
namespace {

// Adds up the bets that a search places, without asking its budget.
class BetLog {
 public:
  Observer observer() {
    return {.on_bet = [this](const Bet& bet) {
      double& chance = chances_[{bet.stream_key, {bet.seeds.begin(), bet.seeds.end()}}];
      chance = std::max(chance, std::exp(-bet.log_odds));
      stakes_.insert(bet.stake);
      sizes_[bet.stream_key].insert(bet.samples);
    }};
  }

  // As if each total that was judged had bet on every stake, since which are used depends on the
  // sample. They halve from 0.8 to below a sixth of the tolerance.
  double Spent(double quality) const {
    const double stakes = 1 + std::ceil(std::log2(0.8 * 6 / std::min(1 - quality, 0.1)));
    for (const double stake : stakes_) {
      const double halvings = std::log2(0.8 / stake);
      EXPECT_TRUE(halvings == std::round(halvings) && halvings >= 0 && halvings < stakes) << stake;
    }
    double spent = 0;
    for (const auto& [seeds, chance] : chances_) spent += stakes * chance;
    return spent;
  }

  size_t ladders() const { return sizes_.size(); }
  size_t looks() const {
    size_t looks = 0;
    for (const auto& [stream, sizes] : sizes_) looks += sizes.size();
    return looks;
  }

 private:
  std::map<std::pair<uint64_t, std::vector<SeedId>>, double> chances_;
  std::set<double> stakes_;
  std::map<uint64_t, std::set<uint64_t>> sizes_;
};

// Starts afresh with a random ladder of a random length, again and again, and has each judged on
// three sizes of its sample. No seed may cost more than min_micros.
class RestartingStrategy final : public SearchStrategy {
 public:
  RestartingStrategy(Shards& shards, const Pricing& pricing, size_t ladders)
      : pricing_(pricing), pool_(shards, 0, SampleStore::Use::kChoosing), left_(ladders) {}

  absl::StatusOr<Proposal> Propose() override {
    std::vector<SeedId> seeds(pricing_.costs.size());
    std::iota(seeds.begin(), seeds.end(), 0);
    std::ranges::shuffle(seeds, random_);
    Proposal proposal;
    cases_.clear();
    int64_t spent = 0;
    for (const SeedId seed : seeds) {
      spent += pricing_.Of(seed);
      if (spent > pricing_.max_micros) break;
      proposal.ladder.push_back(seed);
      if (spent <= pricing_.min_micros) cases_.clear();
      cases_.push_back({proposal.ladder.size(), true});
    }
    gains_.assign(proposal.ladder.size() + 1, 1e-4);
    size_ = kLastSize / 8;
    --left_;
    return proposal;
  }
  std::optional<JudgingStep> NextStep() override {
    if (size_ == kLastSize) return std::nullopt;
    return JudgingStep{size_ *= 2, cases_, gains_};
  }
  Progress Review(JudgingStep step) override {
    return left_ == 0 && step.size == kLastSize ? Progress::kFinal : Progress::kVerdict;
  }
  absl::Status Absorb(SampleStore /*samples*/) override { return absl::OkStatus(); }
  const SampleStore& pool() const override { return pool_; }
  bool has_huge_samples() const override { return false; }
  absl::Status ExplainMemory(const absl::Status& exhausted, uint64_t /*free*/) const override {
    return exhausted;
  }

 private:
  static constexpr uint64_t kLastSize = 512;

  const Pricing pricing_;
  SampleStore pool_;
  size_t left_;
  std::mt19937 random_{1};
  std::vector<Case> cases_;
  std::vector<double> gains_;
  uint64_t size_ = 0;
};

std::vector<int64_t> RandomCosts(std::mt19937& random, size_t nodes) {
  std::vector<int64_t> costs(nodes);
  for (int64_t& cost : costs) cost = 1 + static_cast<int64_t>(random() % 8);
  return costs;
}

TEST(FailureBudget, KeepsTheSumOfWhatItHandsOut) {
  for (const uint32_t early_ladders : {0, 1, 3}) {
    FailureBudget budget(0.01, early_ladders);
    double sum = 0;
    for (size_t ladder = 0; ladder < 2000; ++ladder) {
      const size_t stakes = 1 + ladder % 9;
      const std::vector<double> log_odds = Must(budget.DrawForLadder(1 + ladder % 50, stakes));
      ASSERT_TRUE(std::ranges::is_sorted(log_odds));
      for (const double each : log_odds) sum += static_cast<double>(stakes) * std::exp(-each);
    }
    EXPECT_NEAR(budget.spent(), sum, 1e-12);
    EXPECT_LE(sum, 0.01);
    EXPECT_GT(sum, 0.00999);
  }
}

TEST(FailureBudget, CoversASearchWithCostsThatRestartsManyTimes) {
  constexpr size_t kLadders = 100;
  std::mt19937 random(2);
  const Graph graph = GraphOf(SkewedNetwork(1, 50, 200), {});
  const std::vector<int64_t> costs = RandomCosts(random, graph.node_count());
  const PlanSpec spec = {.pricing = {costs, 8, 40}};
  Bench bench(graph, {});
  BetLog log;
  bench.execution.observer = log.observer();
  RestartingStrategy strategy(bench.shards, spec.pricing, kLadders);
  Certificate certificate(bench.shards, spec);
  Verdicts verdicts(spec);
  Must(RunSearch(strategy, certificate, verdicts));
  EXPECT_EQ(log.ladders(), kLadders) << "each needs a sample of its own";
  EXPECT_EQ(log.looks(), 3 * kLadders);
  const double budget = FailureProbability(graph.node_count());
  EXPECT_LE(log.Spent(spec.quality), budget);
  EXPECT_GT(log.Spent(spec.quality), 0.9 * budget) << "the test could not see an overdraft";
}

BetLog BetsOfPlan(const Graph& graph, const PlanSpec& spec) {
  BetLog log;
  SingleHost host;
  Must(BuildPlan(graph, spec, {.memory = Unlimited(), .hosts = host, .observer = log.observer()}));
  return log;
}

// Small sums leave little room for error, so some of these searches go through several ladders.
TEST(FailureBudget, CoversPlansWithCosts) {
  std::mt19937 random(3);
  int long_searches = 0;
  for (int trial = 0; trial < 170; ++trial) {
    const Graph graph = GraphOf(SkewedNetwork(trial, 40, 120), {});
    const std::vector<int64_t> costs = RandomCosts(random, graph.node_count());
    const PlanSpec spec = {.max_seeds = 12,
                           .quality = trial % 2 == 0 ? 0.9 : 0.93,
                           .precision = 0.5,
                           .seed = random(),
                           .pricing = {costs, 8 + trial % 16, 40}};
    const BetLog log = BetsOfPlan(graph, spec);
    const double spent = log.Spent(spec.quality) / FailureProbability(graph.node_count());
    ASSERT_LE(spent, 1) << trial;
    long_searches +=
        static_cast<int>(log.ladders() >= 3 && log.looks() > log.ladders() && spent > 0.6);
  }
  EXPECT_GT(long_searches, 0) << "the test could not see an overdraft";
}

TEST(FailureBudget, CoversAPlanWithoutCosts) {
  const Graph graph = GraphOf(SkewedNetwork(8, 3000, 15'000), {});
  const PlanSpec spec = {.max_seeds = 100, .quality = 0.97, .precision = 0.5};
  const BetLog log = BetsOfPlan(graph, spec);
  const double spent = log.Spent(spec.quality) / FailureProbability(graph.node_count());
  EXPECT_LE(spent, 1);
  EXPECT_GE(log.ladders(), 2U);
  EXPECT_GT(spent, 0.2) << "one ladder is judged on all totals, and has a quarter";
}

}  // namespace
}  // namespace trueseed

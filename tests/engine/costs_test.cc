#include <algorithm>
#include <cmath>
#include <numeric>

#include "server/mechanism/cost_lottery.h"
#include "server/planning/sampled_oracle.h"
#include "tests/engine/fixtures.h"
#include "tests/reference/enumeration.h"
#include "tests/reference/exact_oracle.h"

namespace trueseed {
namespace {

// Deals the sample by a fixed key, and turns the wheel as told.
class FixedTurn final : public DrawSource {
 public:
  explicit FixedTurn(uint64_t turn) : turn_(turn) {}
  uint64_t Below(uint64_t bound) override { return bound == UINT64_MAX ? 7 : turn_; }

 private:
  uint64_t turn_;
};

struct OverTurns {
  double reach = 0;
  double no_seed = 0;
};

OverTurns PlayEveryTurn(const CostLottery& lottery, const reference::ExactOracle& exact,
                        const Amounts& reports, int64_t sum) {
  OverTurns mean;
  const std::vector<double> appeals(reports.size(), 1);
  for (int64_t turn = 0; turn < sum; ++turn) {
    FixedTurn source(turn);
    const std::vector<Owner> owners = lottery.Draw(reports, source).owners;
    mean.reach +=
        exact.Reach(exact.Divide(owners, appeals).by_advertiser[0].sum) / static_cast<double>(sum);
    if (std::ranges::count(owners, 0) == 0) mean.no_seed += 1 / static_cast<double>(sum);
  }
  return mean;
}

TEST(CostLottery, NoLowerReportPaysAndNobodyIsChargedAboveItsReport) {
  std::mt19937 random(23);
  for (int trial = 0; trial < 2000; ++trial) {
    const int seeds = 1 + trial % 7;
    const auto exact = reference::ExactOracle::Random(/*additive=*/true, seeds, random);
    PlanContent plan = {.shares = exact.Counts()};
    for (int64_t spent = 0; std::ssize(plan.spent) < seeds;)
      plan.spent.push_back(spent += 1 + static_cast<int64_t>(random() % 3));
    const SampledOracle oracle(plan.shares);
    const CostLottery lottery(plan, oracle);
    Amounts reports = {1};
    for (int rival = 0; rival < trial % 4; ++rival)
      reports.push_back(static_cast<int64_t>(random() % 4));
    const double tiny = 1e-9 * exact.total_weight();
    for (double before = 0; reports[0] <= 6; ++reports[0]) {
      const int64_t sum = std::accumulate(reports.begin(), reports.end(), int64_t{0});
      const OverTurns mean = PlayEveryTurn(lottery, exact, reports, sum);
      ASSERT_GE(mean.reach, std::exchange(before, mean.reach) - tiny) << trial;
      ASSERT_NEAR(lottery.Expected(reports[0], sum).reach, mean.reach, tiny) << trial;
      ASSERT_NEAR(lottery.NoSeedChance(reports[0], sum), mean.no_seed, 1e-9) << trial;
      int64_t unpaid = 0;
      for (const int64_t spent : plan.spent) unpaid = spent <= sum ? spent : unpaid;
      for (const int64_t report : reports) {
        ASSERT_LE(lottery.Charge(report, sum), report) << trial;
        unpaid -= lottery.Charge(report, sum);
      }
      ASSERT_TRUE(unpaid >= 0 && unpaid < std::ssize(reports)) << trial;
    }
  }
}

// The most that any seeds within each sum reach.
std::vector<double> BestBySum(std::span<const double> by_mask, std::span<const int64_t> costs,
                              int64_t most) {
  std::vector<double> best(most + 1);
  for (unsigned mask = 0; mask < by_mask.size(); ++mask) {
    int64_t sum = 0;
    for (size_t node = 0; node < costs.size(); ++node) sum += (mask >> node & 1) * costs[node];
    for (; sum <= most; ++sum) best[sum] = std::max(best[sum], by_mask[mask]);
  }
  return best;
}

TEST(Certificate, WithCostsIsNeverAboveTheRatioFoundByBruteForce) {
  constexpr int kNodes = 7;
  std::mt19937 random(24);
  double certified = 0;
  double truth = 0;
  for (int trial = 0; trial < 2000; ++trial) {
    const Model model = {.spread = trial % 3 == 0 ? Spread::kThreshold : Spread::kCascade};
    const reference::Network network = TinyNetwork(random, kNodes, 9, model.spread);
    const Graph graph = GraphOf(trial % 5 == 0 ? Faint(network) : network);
    std::vector<int64_t> costs(kNodes);
    for (int64_t& cost : costs) cost = (1 + trial % 2) * (1 + static_cast<int64_t>(random() % 8));
    const int64_t least = std::ranges::min(costs) + static_cast<int64_t>(random() % 6);
    const int64_t most = least + static_cast<int64_t>(random() % 25);
    const PlanSpec spec = {.model = model,
                           .max_seeds = trial % 11 == 0 ? 2 : 0,
                           .quality = 0.8,
                           .precision = 0.2,
                           .seed = random(),
                           .failure_probability = 1e-5,
                           .pricing = {costs, least, most}};
    const std::vector<double> totals = reference::ExactTotals(NetworkOf(graph), model);
    const std::vector<double> best = BestBySum(totals, costs, most);
    const auto built = PlanOn(graph, spec);
    if (best[least] == 0 && absl::IsInvalidArgument(built.status())) continue;
    ASSERT_TRUE(built.ok()) << trial << built.status();
    const PlanContent& plan = built->content;
    std::vector<unsigned> prefixes = {0};
    for (const std::optional<NodeId> node : graph.Find(plan.seeds)) {
      ASSERT_EQ(plan.CostAt(prefixes.size() - 1), costs[node.value_or(0)]);
      prefixes.push_back(prefixes.back() | 1U << node.value_or(0));
    }
    for (int64_t sum = least; sum <= most; ++sum) {
      const double reach = totals[prefixes[plan.TotalFor(sum)]];
      ASSERT_LE(plan.RatioFor(sum) * best[sum], reach + 1e-6)
          << "trial " << trial << ", sum " << sum;
      certified += plan.RatioFor(sum);
      truth += best[sum] > 0 ? reach / best[sum] : 0;
    }
  }
  EXPECT_GT(certified, 0.7 * truth);
}

TEST(Planner, WithCostsGivesOnePlanOnAnyThreads) {
  const Graph graph = GraphOf(SkewedNetwork(5, 3000, 20'000), {});
  std::vector<int64_t> costs(graph.node_count());
  for (size_t node = 0; node < costs.size(); ++node)
    costs[node] = 10 + static_cast<int64_t>(node * node % 37);
  const PlanSpec spec = {.max_seeds = 0, .pricing = {costs, 400, 3000}};
  const PlanContent plan = Must(PlanOn(graph, spec)).content;
  EXPECT_EQ(Must(PlanOn(graph, spec, 3)).content.Digest(), plan.Digest());
  for (int64_t sum = 400; sum <= 3000; ++sum) ASSERT_GE(plan.RatioFor(sum), 0.9) << sum;
}

}  // namespace
}  // namespace trueseed

// What the end-to-end tests cannot steer: threads, stops and the memory budget.

#include <tbb/task_arena.h>

#include <atomic>

#include "server/learning/backtest.h"
#include "server/learning/learner.h"
#include "tests/engine/fixtures.h"

namespace trueseed {
namespace {

class LearningTest : public testing::Test {
 protected:
  Activity RandomActivity() const {
    constexpr uint32_t kCampaigns = 50;
    std::mt19937 random(2);
    ActivityBuilder builder(Unlimited());
    for (uint32_t i = 0; i < kCampaigns; ++i) Must(builder.AddCampaign(std::to_string(i)));
    for (NodeId node = 0; node < graph_.node_count(); ++node)
      Must(builder.AddUser(graph_.id(node)));
    std::vector<uint32_t> campaigns;
    std::vector<uint32_t> users;
    std::vector<int64_t> micros;
    for (int row = 0; row < 8000; ++row) {
      campaigns.push_back(random() % kCampaigns);
      users.push_back(random() % graph_.node_count());
      micros.push_back(static_cast<int64_t>(random() % 1000));
    }
    Must(builder.AddRows(campaigns, users, micros));
    return Must(std::move(builder).Build(graph_));
  }

  const Graph graph_ = GraphOf(SkewedNetwork(1, 2000, 12000), {});
  const Activity activity_ = RandomActivity();
};

TEST_F(LearningTest, ThreadsChangeNothing) {
  for (const bool net : {false, true}) {
    const auto on = [&](int threads) {
      return tbb::task_arena(threads).execute([&] {
        const Learned learned =
            Must(Learn(graph_, activity_, {{.half_life_micros = 30}, net}, Unlimited()));
        const Scoring score = Must(Backtest(learned.graph, activity_, Unlimited())).scores[0];
        return std::tuple(learned.graph.Digest(), score.log_loss, score.auc, score.predicted.mean);
      });
    };
    EXPECT_EQ(on(1), on(3));
  }
}

TEST_F(LearningTest, AStopInAnyPhaseFreesAllMemory) {
  int reports = 0;
  Must(Learn(graph_, activity_, {}, Unlimited(), {{}, [&](auto, double) { ++reports; }}));
  ASSERT_GT(reports, 10);
  for (int last = 1; last <= reports; last += 3) {
    MemoryBudget budget(1 << 30);
    std::atomic<int> seen = 0;
    const Supervision supervision = {[&] { return seen >= last; }, [&](auto, double) { ++seen; }};
    EXPECT_TRUE(absl::IsCancelled(Learn(graph_, activity_, {}, budget, supervision).status()));
    EXPECT_EQ(seen, last);
    EXPECT_EQ(budget.used(), 0);
  }
}

TEST_F(LearningTest, TooLittleMemoryIsAnError) {
  MemoryBudget budget(200'000);
  EXPECT_TRUE(absl::IsResourceExhausted(Learn(graph_, activity_, {}, budget).status()));
  EXPECT_TRUE(absl::IsResourceExhausted(Backtest(graph_, activity_, budget).status()));
  EXPECT_EQ(budget.used(), 0);
}

}  // namespace
}  // namespace trueseed

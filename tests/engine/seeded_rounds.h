// Small rounds of every kind, each a pure function of a number. The digests in
// released_draws_test.cc rest on them, so nothing here may change.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <random>
#include <string>
#include <vector>

#include "server/planning/joint_sample.h"
#include "server/planning/planner.h"

namespace trueseed {

class SeededRound {
 public:
  explicit SeededRound(unsigned number) : random_(number) {
    costs = number % 3 == 0;
    own_plans = number % 7 == 0;
    additive = number % 5 != 0;
    const int64_t count = 1 + Below(4);
    for (int64_t i = 0; i < (own_plans ? count : 1); ++i) plans.push_back(NextPlan());
    for (int64_t i = 0; i < count; ++i) {
      caps.push_back(costs ? Below(500) : Below(6));
      reports.push_back(Below(caps.back() + 1));
      appeals.emplace_back();
      if (!additive) appeals.back() = static_cast<double>(1 + Below(3));
    }
    secret = std::to_string(number);
    secret.resize(32, '.');
  }

  // Of ladders with `places` seeds in all.
  std::shared_ptr<const JointSample> NextSample(int64_t places) {
    auto sample = std::make_shared<JointSample>();
    sample->ranked = additive && !own_plans;
    sample->samples = 500;
    sample->scales = {1000};
    for (int row = 0; row < 300 && places > 0; ++row) {
      std::vector<uint32_t> seeds = {static_cast<uint32_t>(Below(places))};
      if (const auto other = static_cast<uint32_t>(Below(places)); other != seeds[0])
        seeds.push_back(other);
      sample->rows.items.insert(sample->rows.items.end(), seeds.begin(), seeds.end());
      sample->rows.starts.push_back(sample->rows.items.size());
    }
    return sample;
  }

  bool costs;
  bool own_plans;
  bool additive;
  std::vector<PlanContent> plans;
  std::vector<int64_t> caps;  // in micros with costs, and otherwise in seeds, as are the reports
  std::vector<int64_t> reports;
  std::vector<std::optional<double>> appeals;
  std::string secret;

 private:
  int64_t Below(int64_t bound) { return static_cast<int64_t>(random_() % bound); }

  PlanContent NextPlan() {
    constexpr uint32_t kSeeds = 12;
    PlanContent plan;
    plan.shares = {additive, kSeeds, /*samples=*/20'000, /*total_weight=*/1000};
    const int64_t first_user = Below(6);
    for (uint32_t seed = 0; seed < kSeeds; ++seed) {
      plan.seeds.push_back(std::to_string((first_user + seed) * 7 % 20));
      plan.ratios.push_back(0.95 - 0.01 * seed);
      plan.shares.Add(std::vector{seed}, 300 + Below(1000));
      for (uint32_t later = seed + 1; later < kSeeds; ++later)
        plan.shares.Add(std::vector{seed, later}, 1 + Below(20));
      if (costs) plan.spent.push_back(plan.max_micros += 1 + Below(200));
    }
    return plan;
  }

  std::mt19937 random_;
};

}  // namespace trueseed

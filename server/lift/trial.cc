#include "server/lift/trial.h"

#include <tbb/parallel_for.h>
#include <tbb/task_arena.h>

#include <algorithm>
#include <atomic>
#include <utility>

#include "server/sampling/random.h"

namespace trueseed {
namespace {

constexpr uint64_t kExposureKey = SubKey(0, 1);
constexpr uint64_t kExpectationKey = SubKey(0, 2);
constexpr uint64_t kPilotRuns = 4;

// Many runs where they are cheap, and a few in any case.
uint64_t RunsWithin(uint64_t work, uint64_t pilot_work, uint64_t least, uint64_t most) {
  return std::clamp(work * kPilotRuns / (1 + pilot_work), least, most);
}

}  // namespace

TrialModel::TrialModel(const Graph& graph, const OutEdges& edges, const Model& model,
                       const TrialDesign& design, MemoryBudget& budget)
    : design_(design),
      node_count_(graph.node_count()),
      memory_(budget),
      weights_(graph.node_count()),
      exposures_(design.members.size()),
      spreaders_([&] { return Spreader(edges, graph.node_count(), model); }) {
  for (NodeId user = 0; user < node_count_; ++user)
    weights_[user] = static_cast<float>(graph.weight(user));
  for (const TrialMember& member : design.members) weights_[member.user] = 0;
  for (const NodeId seed : design.posters) weights_[seed] = 0;
  for (const NodeId seed : design.rivals) weights_[seed] = 0;
}

// Where a member alone reaches a giant component, all members have those users alike, and they tell
// the arms apart no better for being listed. So each keeps only the users that it reaches most
// often.
absl::Status TrialModel::Prepare(const Supervision& supervision) {
  constexpr uint64_t kMostExposures = 1 << 23;
  constexpr uint64_t kWorkForEachMember = 1'000'000;
  constexpr uint64_t kMostWork = 3'000'000'000;
  const uint64_t members = design_.members.size();
  const uint64_t most_each =
      std::min(node_count_, 1 + kMostExposures / std::max(uint64_t{1}, members));
  const uint64_t work_each =
      std::min(kWorkForEachMember, kMostWork / std::max(uint64_t{1}, members));
  const uint64_t threads = tbb::this_task_arena::max_concurrency();
  RETURN_IF_ERROR(
      memory_.Grow(sizeof(Exposure) * most_each * members +
                       node_count_ * (4 * sizeof(float) + threads * (Spreader::kBytesPerNode + 16)),
                   "measuring the lift"));
  tbb::enumerable_thread_specific<std::vector<uint32_t>> all_counts(node_count_);
  const auto expose = [&](uint64_t number) {
    constexpr uint64_t kLeastRuns = 4;
    constexpr uint64_t kMostRuns = 1000;
    std::vector<uint32_t>& counts = all_counts.local();
    Spreader& spreader = spreaders_.local();
    const NodeId& seed = design_.members[number].user;
    std::vector<Exposure> found;
    uint64_t runs = 0;
    for (uint64_t work = 0; runs < kLeastRuns || (runs < kMostRuns && work < work_each); ++runs) {
      if (!CheckStop(supervision.stop).ok()) break;
      for (const NodeId user :
           spreader.Run({&seed, 1}, {}, 1, SubKey(SubKey(kExposureKey, seed), runs))) {
        if (weights_[user] > 0 && counts[user]++ == 0) found.push_back({user, 0});
      }
      work += spreader.work();
    }
    for (auto& [user, amount] : found)
      amount = weights_[user] * static_cast<float>(std::exchange(counts[user], 0)) /
               static_cast<float>(runs);
    if (found.size() > most_each) {  // ties go to those found first, which are the nearer
      std::ranges::stable_sort(found, std::greater(), &Exposure::amount);
      found.resize(most_each);
    }
    exposures_[number].assign(found.begin(), found.end());
  };
  constexpr uint64_t kSteps = 16;
  for (uint64_t step = 0; step < kSteps; ++step) {
    if (supervision.progress)
      supervision.progress("following each seed", static_cast<double>(step) / kSteps);
    tbb::parallel_for(step, std::max(step, members), kSteps, expose);
    RETURN_IF_ERROR(CheckStop(supervision.stop));
  }
  return absl::OkStatus();
}

std::vector<double> TrialModel::Scores(std::span<const float> outcome) const {
  std::vector<double> scores(exposures_.size());
  tbb::parallel_for(size_t{0}, scores.size(), [&](size_t member) {
    double sum = 0;
    for (const auto [user, amount] : exposures_[member]) sum += double{amount} * outcome[user];
    scores[member] = sum;
  });
  return scores;
}

// A run is as noisy as the campaign itself was, so a few dozen add little to the test's noise.
absl::StatusOr<TrialModel::Expectation> TrialModel::Expect(double scale, const StopCheck& stop) {
  constexpr uint64_t kWork = 5'000'000;
  constexpr uint64_t kLeastRuns = 32;
  constexpr uint64_t kMostRuns = 1000;
  std::vector<uint32_t> counts(node_count_);
  std::vector<double> reaches(kMostRuns);
  const auto run = [&](uint64_t first, uint64_t end) {
    return SumOver<uint64_t>(end - first, 1, [&](uint64_t number, uint64_t& work) {
      if (!CheckStop(stop).ok()) return;
      Spreader& spreader = spreaders_.local();
      for (const NodeId user : spreader.Run(design_.posters, design_.rivals, scale,
                                            SubKey(kExpectationKey, first + number))) {
        std::atomic_ref(counts[user]).fetch_add(1, std::memory_order_relaxed);
        reaches[first + number] += weights_[user];
      }
      work += spreader.work();
    });
  };
  const uint64_t runs = RunsWithin(kWork, run(0, kPilotRuns), kLeastRuns, kMostRuns);
  run(kPilotRuns, runs);
  RETURN_IF_ERROR(CheckStop(stop));
  reaches.resize(runs);
  std::ranges::sort(reaches);
  Expectation expectation = {.unlucky_reach = reaches[runs / 100]};
  std::vector<float> chances(node_count_);
  for (NodeId user = 0; user < node_count_; ++user) {
    chances[user] = static_cast<float>(counts[user]) / static_cast<float>(runs);
    expectation.reach += double{weights_[user]} * chances[user];
  }
  expectation.scores = Scores(chances);
  return expectation;
}

void TrialModel::Simulate(double scale, uint64_t key, std::span<float> outcome) {
  for (const NodeId user : spreaders_.local().Run(design_.posters, design_.rivals, scale, key))
    outcome[user] = 1;
}

}  // namespace trueseed

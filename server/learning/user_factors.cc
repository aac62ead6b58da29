#include "server/learning/user_factors.h"

#include <algorithm>
#include <cmath>

#include "server/base/portable_math.h"
#include "server/learning/sweep.h"

namespace trueseed {
namespace {

constexpr size_t kFeatures = std::tuple_size_v<FeatureModel::Features>;

double StrengthAt(size_t place) { return std::ldexp(0.5, static_cast<int>(place)); }

// Rows of a matrix, each followed by its right-hand side.
struct Equations {
  Equations& operator+=(const Equations& more) {
    for (size_t i = 0; i < kFeatures; ++i) {
      for (size_t j = 0; j <= kFeatures; ++j) rows[i][j] += more.rows[i][j];
    }
    return *this;
  }

  // The matrix must be positive definite.
  std::array<double, kFeatures> Solve() {
    for (size_t pivot = 0; pivot < kFeatures; ++pivot) {
      for (size_t i = 0; i < kFeatures; ++i) {
        const double part = i == pivot ? 0 : rows[i][pivot] / rows[pivot][pivot];
        for (size_t j = 0; j <= kFeatures; ++j) rows[i][j] -= part * rows[pivot][j];
      }
    }
    std::array<double, kFeatures> solution{};
    for (size_t i = 0; i < kFeatures; ++i) solution[i] = rows[i][kFeatures] / rows[i][i];
    return solution;
  }

  std::array<std::array<double, kFeatures + 1>, kFeatures> rows{};
};

}  // namespace

void StrengthChoice::Add(const HalfTallies& halves, double mean) {
  for (const size_t half : {0, 1}) {
    const auto [credit, exposure] = halves[half];
    for (size_t i = 0; i < scores_.size() && exposure > 0; ++i) {
      const double own = Shrunk(halves[1 - half], mean, StrengthAt(i)) / mean;
      scores_[i] += (credit > 0 ? credit * Log(own) : 0) - exposure * mean * own;
    }
  }
}

StrengthChoice& StrengthChoice::operator+=(const StrengthChoice& more) {
  for (size_t i = 0; i < scores_.size(); ++i) scores_[i] += more.scores_[i];
  return *this;
}

double StrengthChoice::Best(double least) const {
  return std::max(least, StrengthAt(std::ranges::max_element(scores_) - scores_.begin()));
}

double FeatureModel::Mean(const Features& features) const {
  constexpr double kFarthest = 12;
  double sum = 0;
  for (size_t i = 0; i < kFeatures; ++i) sum += weights_[i] * features[i];
  return Exp(std::clamp(sum, -kFarthest, kFarthest));
}

void FeatureModel::Refit(std::span<const NodeId> users, std::span<const Features> features,
                         std::span<const CreditTally> tallies, double strength) {
  constexpr double kRidge = 2;  // keeps a small log from fitting its noise
  constexpr size_t kEnoughUsers = 100'000;
  const size_t stride = 1 + users.size() / kEnoughUsers;
  auto equations =
      SumOver<Equations>(users.size() / stride, 1024, [&](uint64_t place, Equations& sum) {
        const Features& own = features[users[place * stride]];
        const auto [credit, exposure] = tallies[users[place * stride]];
        const double expected = exposure * Mean(own);
        const double trust = strength / (strength + expected);
        for (size_t i = 0; i < kFeatures; ++i) {
          for (size_t j = 0; j < kFeatures; ++j)
            sum.rows[i][j] += trust * expected * own[i] * own[j];
          sum.rows[i][kFeatures] += trust * (credit - expected) * own[i];
        }
      });
  for (size_t i = 0; i < kFeatures; ++i) {
    equations.rows[i][i] += kRidge;
    equations.rows[i][kFeatures] -= kRidge * weights_[i];
  }
  const std::array<double, kFeatures> step = equations.Solve();
  double longest = 1;  // a far step can overshoot
  for (size_t i = 0; i < kFeatures; ++i)
    longest = std::max(longest, std::abs(step[i]) * (i == 0 ? 0.5 : 1.5));
  for (size_t i = 0; i < kFeatures; ++i) weights_[i] += step[i] / longest;
}

}  // namespace trueseed

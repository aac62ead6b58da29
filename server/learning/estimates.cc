#include "server/learning/estimates.h"

#include <algorithm>

namespace trueseed {
namespace {

// Replaces each source's credit by its probability.
void Shrink(const History& history, const Prior& prior, RowEstimate& estimate) {
  std::vector<double>& values = estimate.probabilities;
  estimate.credit = std::accumulate(values.begin(), values.end(), 0.0);
  estimate.untried = Shrunk(estimate.credit, estimate.trials, prior.rate, prior.user_trials);
  for (size_t i = 0; i < values.size(); ++i)
    values[i] =
        Shrunk(values[i], Sum(history.sources[i].trials), estimate.untried, prior.edge_trials);
}

void Start(const History& history, RowEstimate& estimate) {
  estimate.probabilities.assign(history.sources.size(), 0);
  estimate.trials = 0;
  for (const History::Source& source : history.sources) estimate.trials += Sum(source.trials);
}

}  // namespace

void ShareCredit(const HistoryReader& reader, const History& history, std::vector<ByFold>& credit) {
  credit.assign(history.sources.size(), {});
  for (const History::Prompted& adoption : history.prompted) {
    const double share = reader.weight(adoption.campaign) / adoption.count;
    for (const uint32_t parent : history.ParentsOf(adoption))
      credit[parent][adoption.campaign % kFolds] += share;
  }
}

void EstimateGross(const HistoryReader& reader, const History& history, const Prior& prior,
                   RowEstimate& estimate) {
  thread_local std::vector<ByFold> credit;
  ShareCredit(reader, history, credit);
  Start(history, estimate);
  std::ranges::transform(credit, estimate.probabilities.begin(), Sum);
  Shrink(history, prior, estimate);
}

void EstimateNet(const HistoryReader& reader, const History& history, const Prior& prior,
                 RowEstimate& estimate) {
  constexpr int kSteps = 8;
  constexpr double kLeastChance = 1e-12;
  Start(history, estimate);
  if (history.prompted.empty()) return Shrink(history, prior, estimate);
  double adoptions = history.unprompted;
  for (const History::Prompted& adoption : history.prompted)
    adoptions += reader.weight(adoption.campaign);
  estimate.credit = 0;
  thread_local std::vector<double> earlier;
  for (int step = 0; step < kSteps; ++step) {
    earlier.assign(history.sources.size(), prior.rate);
    if (step > 0) earlier.swap(estimate.probabilities);
    std::ranges::fill(estimate.probabilities, 0);
    // An exponential prior, which counts as one adoption.
    const double own_rate = (std::max(0.0, adoptions - estimate.credit) + 1) * prior.own_adoptions /
                            (prior.own_adoptions + 1);
    for (const History::Prompted& adoption : history.prompted) {
      double sum = std::min(1.0, own_rate * reader.popularity(adoption.campaign));
      for (const uint32_t parent : history.ParentsOf(adoption)) sum += earlier[parent];
      const double scale = reader.weight(adoption.campaign) / std::max(sum, kLeastChance);
      for (const uint32_t parent : history.ParentsOf(adoption))
        estimate.probabilities[parent] += scale * earlier[parent];
    }
    Shrink(history, prior, estimate);
  }
}

}  // namespace trueseed

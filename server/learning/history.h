// What a log says about the edges into one user. All learning works on one such row at a time,
// which needs no locks and makes the result independent of the threads.
//
// Edge u v has a trial in each campaign that u adopted and v had not adopted by then. If v adopts
// later, within the window, u is one of that adoption's parents.
#pragma once

#include <algorithm>
#include <array>
#include <numeric>
#include <optional>
#include <vector>

#include "server/learning/activity.h"

namespace trueseed {

// Campaigns take turns in these groups, each of which is held out once.
inline constexpr int kFolds = 2;
using ByFold = std::array<double, kFolds>;

inline double Sum(const ByFold& folds) { return std::accumulate(folds.begin(), folds.end(), 0.0); }

struct Weighing {
  std::optional<int64_t> window_micros;
  std::optional<int64_t> half_life_micros;  // of a campaign's weight, by its start
};

struct History {
  struct Source {
    uint32_t edge;    // within the row; the first, if it has parallel edges
    uint32_t copies;  // those, and itself
    ByFold trials;    // weighted
  };
  struct Prompted {
    uint32_t campaign;
    uint32_t count;  // of its parents
    int64_t since;   // when the first parent adopted
  };

  bool IsPrompted(uint32_t campaign) const {
    return std::ranges::binary_search(prompted, campaign, {}, &Prompted::campaign);
  }

  std::vector<Source> sources;     // those with a trial
  std::vector<Prompted> prompted;  // the adoptions with a parent
  std::vector<uint32_t> parents;   // of those in turn, as places in `sources`
  double unprompted = 0;           // the weight of the other adoptions
  uint64_t earlier = 0;            // pairs of adoptions in which the source came first
  uint64_t later = 0;              // and in which it came second
};

// Thread-safe. Its arguments must outlive it.
class HistoryReader {
 public:
  static constexpr size_t kBytesPerNode = sizeof(ByFold);

  HistoryReader(const Graph& graph, const Activity& activity, const Weighing& weighing);

  void Read(NodeId target, History& history) const;

  // At most 1, and a multiple of 2^-20, so that sums of weights are exact.
  double weight(uint32_t campaign) const { return weights_[campaign]; }

  uint32_t campaign_count() const { return activity_.campaign_count(); }
  int64_t window() const { return window_; }  // INT64_MAX for none
  const Graph& graph() const { return graph_; }

 private:
  const Graph& graph_;
  const Activity& activity_;
  const int64_t window_;
  std::vector<double> weights_;
  PageArray<ByFold> adopted_;  // by each node, weighted
};

}  // namespace trueseed
